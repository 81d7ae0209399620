// Users edit on several tabs and devices, and no edit may be lost in silence. oracle.ts is the judge.
import * as core from 'statekeep'
import * as persistence from 'statekeep/persist'
import * as server from 'statekeep/server'
import { expect, test } from 'vitest'
import { KNOWN_RUNS } from './known-runs.js'
import { planOf } from './plan.js'
import { Run } from './run.js'
import { STEPS } from './steps.js'
import { simulate } from './suite.js'

const today = { ...core, ...persistence, ...server }

const events = simulate({ today }, 12, KNOWN_RUNS)

// A few chosen seeds need not have everything.
if (!process.env.SEEDS && !process.env.FIRST_SEED) {
  test('the runs have every kind of step and of loss', () => {
    expect([...events].sort()).toEqual([...Object.keys(STEPS), 'deleted', 'overwritten', 'rejected'].sort())
  })
}

test.each([
  ['lost', () => []],
  [
    'false entry',
    (entries) => [...entries, { id: 'x', kind: 'overwritten', path: ['title'], value: 'v0.0' }],
  ],
])('the oracle finds the fault "%s" in a build that has it', async (kind, distort) => {
  function persist(store, options) {
    const saved = persistence.persist(store, options)
    return Object.create(saved, { conflicts: { get: () => distort(saved.conflicts) } })
  }
  const setup = { builds: { today: { ...today, persist } }, database: undefined }
  const plan = { ...planOf(1, 'restRemote', ['today']), edits: ['setTitle'] }
  plan.steps = plan.steps.map((step) => ({ ...step, name: 'edit' }))
  const { fault } = await new Run(setup, plan).play()
  expect(fault?.kind).toBe(kind)
})
