// Runs one plan to its end, and judges it.
import { isDeepStrictEqual } from 'node:util'
import { vi } from 'vitest'
import { chance } from '../persist/binding/chance.js'
import { sampleBoard } from './app.js'
import { Fault, Oracle, Verdict } from './oracle.js'
import { placesIn } from './places.js'
import type { Plan } from './plan.js'
import { STEPS } from './steps.js'
import { World, type Device, type Setup } from './world.js'

/** A repair is a change of its own, which needs a round to reach the other devices. */
const MOST_ROUNDS = 8

/** One run of a plan. */
export class Run {
  readonly trace: string[] = []
  /** The names of the steps that applied, and the kinds of entry that ended on record. */
  readonly events: string[] = []
  fault: Fault | undefined
  private readonly world: World
  private readonly oracle = new Oracle()
  private readonly dismissed: { device: Device; entry }[] = []
  /** The released build does not keep the rule, so a run that has it must only converge. */
  private readonly isJudged: boolean

  constructor(
    setup: Setup,
    private readonly plan: Plan,
  ) {
    this.world = new World(setup, plan)
    this.isJudged = Object.keys(setup.builds).length === 1
  }

  async play(): Promise<this> {
    const { below } = chance(this.plan.seed)
    const random = vi.spyOn(Math, 'random').mockImplementation(() => below(1000) / 1000)
    vi.useFakeTimers({
      now: 0,
      toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'],
    })
    try {
      await this.start()
      for (const step of this.plan.steps) await this.take(step)
      await this.syncAll()
      await this.checkConvergence()
      if (this.isJudged) this.checkRule()
    } catch (error) {
      this.fault = error instanceof Fault ? error : new Fault('thrown', error.stack)
    } finally {
      await this.world.close()
      vi.useRealTimers()
      random.mockRestore()
    }
    return this
  }

  private async start(): Promise<void> {
    const { world } = this
    for (const tabs of this.plan.devices) {
      const device = world.addDevice()
      for (const [position, options] of tabs.entries()) {
        const isFirst = world.tabs.length === 0
        const tab = await world.open(device, position, options, isFirst ? sampleBoard() : undefined)
        if (isFirst) this.oracle.observe(0, tab, 'import', new Map(), placesIn(tab.snapshot()))
      }
      await world.sync(device)
      device.connection = 'offline'
    }
    this.trace.push(
      world.tabs.map(({ name, build, edition }) => `${name} runs ${edition} on ${build}`).join(', '),
    )
  }

  private async take(step: Plan['steps'][number]): Promise<void> {
    const { world, oracle, dismissed, isJudged } = this
    const { number, name } = step
    let tab = world.devices[step.device].tabs[step.tab]
    // Such a tab saves nothing more, and asks its user to reload.
    if (tab.isBehindStorage && tab.saved.status === 'outdated') {
      this.trace.push(`    ${tab.name} is outdated, and reloads`)
      tab = await world.reload(tab)
    }

    let count = 0
    const newValue = () => `v${number}.${count++}`
    const { edits } = this.plan
    const context = {
      world,
      tab,
      oracle,
      dismissed,
      isJudged,
      edits,
      number,
      newValue,
      random: chance(step.seed),
    }
    const start = `${String(number).padStart(3)} ${tab.name}`
    // This line stays if the step throws.
    this.trace.push(`${start} ${name}`)
    const result = STEPS[name].run(context)
    // Even one `await` would let other tabs hear of an edit.
    const line = result instanceof Promise ? await result : result
    this.trace.pop()
    if (line) {
      this.trace.push(`${start} ${line}${step.rests ? '' : ' (and at once)'}`)
      this.events.push(name)
    }
    if (step.rests) await world.rest()
    vi.setSystemTime(Date.now() + 1)
  }

  /** Brings every device up to date, until a whole round changes nothing. */
  private async syncAll(): Promise<void> {
    const { world } = this
    await world.rest()
    for (const { tabs, isMigrated } of world.devices) {
      if (world.isMigrated && !isMigrated) await world.reload(tabs[0], 'migrated')
    }
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const before = world.tabs.map((tab) => tab.snapshot())
      for (const device of world.devices) await world.sync(device)
      const isQuiet = world.tabs.every(
        (tab, index) => tab.snapshot() === before[index] && !tab.saved.sync?.pending,
      )
      if (isQuiet && round > 0) return
    }
    throw new Fault('restless', `the devices still change after ${MOST_ROUNDS} rounds of syncing`)
  }

  /** Open tabs, a new tab on each device and a new device all show the same. */
  private async checkConvergence(): Promise<void> {
    const { world } = this
    const edition = world.isMigrated ? 'migrated' : 'wider'
    if (world.backend) world.addDevice()
    for (const device of world.devices) {
      await world.open(device, device.tabs.length, { build: 'today', edition })
    }
    await world.sync(world.devices.at(-1)!)

    const [error] = world.errors
    if (error) throw new Fault('error', `${error.code} ${error.message}`)
    const merged = world.tabs.at(-1)!.snapshot()
    for (const tab of world.tabs) {
      const expected = tab.edition === 'first' ? withoutComments(merged) : merged
      if (!isDeepStrictEqual(asJson(tab.snapshot()), asJson(expected))) {
        const both = [tab.snapshot(), expected].map((each) => JSON.stringify(each)).join('\nand not\n')
        throw new Fault('diverged', `${tab.name} shows\n${both}`)
      }
      if (tab.saved.status !== 'saved') throw new Fault('unsaved', `${tab.name} is ${tab.saved.status}`)
    }
  }

  private checkRule(): void {
    const { world, dismissed } = this
    const conflicts = dismissed.map(({ entry }) => entry)
    const rejected = []
    for (const device of world.devices) {
      const { saved } = device.tabs.at(-1)!
      for (const tab of device.tabs) {
        if (!isDeepStrictEqual(asJson(tab.saved.conflicts), asJson(saved.conflicts))) {
          const both = [tab.saved, saved].map((each) => JSON.stringify(each.conflicts)).join(' and not ')
          throw new Fault('lists differ', `${tab.name} has the conflicts ${both}`)
        }
      }
      for (const entry of saved.conflicts) {
        this.trace.push(`    ${device.name} has ${JSON.stringify(entry)}`)
        if (dismissed.some((each) => each.device === device && each.entry.id === entry.id)) {
          throw new Fault('not dismissed', `${JSON.stringify(entry)} is back`)
        }
      }
      conflicts.push(...saved.conflicts)
      rejected.push(...(saved.sync?.rejected ?? []))
    }
    this.events.push(...conflicts.map(({ kind }) => kind), ...rejected.map(() => 'rejected'))
    new Verdict(this.oracle, {
      places: placesIn(world.tabs.at(-1)!.snapshot()),
      conflicts,
      rejected,
    }).check()
  }
}

function asJson(value) {
  return JSON.parse(JSON.stringify(value))
}

function withoutComments(snapshot) {
  return JSON.parse(JSON.stringify(snapshot, (key, value) => (key === 'comment' ? undefined : value)))
}
