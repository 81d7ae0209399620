// Declares the tests of a simulation. SEEDS is the number of seeds for each backend, and FIRST_SEED the first.
// A failure is shrunk to the steps that it needs, and printed as a trace.
import pg from 'pg'
import { afterAll, describe, expect, test } from 'vitest'
import { startPostgres } from '../support/postgres.js'
import { BACKENDS } from './backends.js'
import type { KNOWN_RUNS } from './known-runs.js'
import { planOf, type Plan } from './plan.js'
import { Run } from './run.js'
import type { Setup } from './world.js'

/** The most runs that shrinking one failure may take. */
const SHRINK_RUNS = Number(process.env.SHRINK_RUNS ?? 200)

/** Leaves out ever smaller stretches of steps, for as long as the same kind of fault remains. */
async function shrink(setup: Setup, plan: Plan, failed: Run): Promise<Run> {
  let { steps } = plan
  let smallest = failed
  let runs = 0
  for (const size of [16, 8, 4, 2, 1, 1]) {
    for (let start = steps.length - size; start > -size && runs < SHRINK_RUNS; start -= size) {
      const fewer = steps.filter((_step, index) => index < start || index >= start + size)
      const run = await new Run(setup, { ...plan, steps: fewer }).play()
      runs++
      if (run.fault?.kind !== failed.fault?.kind) continue
      steps = fewer
      smallest = run
    }
  }
  return smallest
}

/**
 * Declares a test for each backend and seed, and for each known run. The `builds` run side by side, and one of them
 * is named `today`. The result fills with what has happened in the runs.
 */
export function simulate(
  builds: Setup['builds'],
  defaultSeeds: number,
  knownRuns: typeof KNOWN_RUNS = [],
): Set<string> {
  const first = Number(process.env.FIRST_SEED ?? 1)
  const seeds = Array.from(
    { length: Number(process.env.SEEDS ?? defaultSeeds) },
    (_item, index) => first + index,
  )
  const events = new Set<string>()

  let postgres
  let database
  afterAll(async () => {
    await database?.end()
    await postgres?.stop()
  })
  async function startDatabase() {
    postgres = await startPostgres()
    // The pool must set no timers, since those of a run are fake.
    database = new pg.Pool({ connectionString: await postgres.createDatabase(), idleTimeoutMillis: 0 })
    // `end()` resolves before the connections close, so stopping PostgreSQL may still cut one.
    database.on('error', () => {})
  }

  describe.each(Object.keys(BACKENDS))('%s', (backend) => {
    test.each(seeds)('seed %i', async (seed) => {
      if (backend === 'syncRemote' && !database) await startDatabase()
      const setup = { builds, database }
      const plan = planOf(seed, backend, Object.keys(builds))
      const run = await new Run(setup, plan).play()
      for (const event of run.events) events.add(event)
      if (!run.fault) return

      const { fault, trace } = await shrink(setup, plan, run)
      expect.fail([fault?.message, ...trace].join('\n'))
    })
  })

  for (const { name, backend, seed, steps, line } of knownRuns) {
    test(name, async () => {
      if (backend === 'syncRemote' && !database) await startDatabase()
      const plan = planOf(seed, backend, Object.keys(builds))
      plan.steps = plan.steps.filter(({ number }) => steps?.includes(number) ?? true)
      const { fault, trace } = await new Run({ builds, database }, plan).play()
      expect(fault).toBeUndefined()
      expect(trace.join('\n')).toContain(line)
    })
  }
  return events
}
