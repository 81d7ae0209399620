// Tabs and devices type characters that are all different, so the end text shows which is lost or doubled.
// SEEDS is the number of seeds for each backend, and FIRST_SEED the first.
import pg from 'pg'
import { createDraft, transact } from 'statekeep'
import { yTextOf } from 'statekeep/text'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { startPostgres } from '../support/postgres.js'
import { BACKENDS, fieldOf, World } from './world.js'

const STEPS = 60
const firstSeed = Number(process.env.FIRST_SEED ?? 1)
const seeds = Array.from({ length: Number(process.env.SEEDS ?? 6) }, (_, index) => firstSeed + index)

/** What has happened in all the runs. */
const events = new Set<string>()

function countsIn(text: string): Map<string, number> {
  const counts = new Map<string, number>()
  for (const character of text) counts.set(character, (counts.get(character) ?? 0) + 1)
  return counts
}

/** Says from what each edit did in its own tab how often each character may be in the end text. */
class Oracle {
  private readonly edits = new Map<string, { tab: unknown; adds: boolean; isRejected: boolean }[]>()

  note(tab, before: string, after: string, isRejected: boolean): void {
    const [old, next] = [countsIn(before), countsIn(after)]
    for (const character of new Set(before + after)) {
      // An undo may bring back a character that another tab's undo has brought back already.
      const adds = (next.get(character) ?? 0) > (old.get(character) ?? 0)
      if (!adds && next.has(character)) continue
      this.edits.set(character, [...(this.edits.get(character) ?? []), { tab, adds, isRejected }])
    }
  }

  hasAdded(tab, character: string): boolean {
    return !!this.edits.get(character)?.some((edit) => edit.tab === tab && edit.adds)
  }

  faultsIn(text: string): string[] {
    const counts = countsIn(text)
    return [...new Set([...this.edits.keys(), ...counts.keys()])].flatMap((character) => {
      const count = counts.get(character) ?? 0
      const [least, most] = this.bounds(character)
      const story = JSON.stringify(this.edits.get(character), ['adds', 'isRejected'])
      return count < least || count > most ? [`${character} is there ${count} times after ${story}`] : []
    })
  }

  private bounds(character: string): [number, number] {
    const all = this.edits.get(character) ?? []
    const accepted = all.filter(({ isRejected }) => !isRejected)
    const later = all.slice(1)
    const restorers = new Set(later.filter(({ adds }) => adds).map(({ tab }) => tab))
    const isOneStory = new Set(later.map(({ tab }) => tab)).size === 1 && accepted.length === all.length
    if (restorers.size === 0 || isOneStory) return accepted.at(-1)?.adds ? [1, 1] : [0, 0]
    // Tabs that each undo their own delete of a character each bring it back.
    return [0, restorers.size]
  }
}

class Run {
  readonly oracle = new Oracle()
  private typed = 0
  private marks = 0
  private readonly drafts = new WeakMap()

  constructor(
    readonly world: World,
    private state: number,
  ) {}

  below(limit: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0
    return Math.floor((this.state / 2 ** 32) * limit)
  }

  /** New characters. Every third is a surrogate pair. */
  fresh(count: number): string {
    return Array.from({ length: count }, () => {
      this.typed++
      return String.fromCodePoint((this.typed % 3 === 0 ? 0x20000 : 0x4e00) + this.typed)
    }).join('')
  }

  spliceOf(text: string): { at: number; removed: number; inserted: string } {
    const characters = Array.from(text)
    const start = this.below(characters.length + 1)
    const removed = characters.slice(start, start + (this.below(2) && this.below(6))).join('').length
    return { at: characters.slice(0, start).join('').length, removed, inserted: this.fresh(this.below(5)) }
  }

  type(note, field: string): void {
    const { at, removed, inserted } = this.spliceOf(note[field])
    note[field] = note[field].slice(0, at) + inserted + note[field].slice(at + removed)
  }

  async step(): Promise<void> {
    const { world, oracle } = this
    const tab = world.tabs[this.below(world.tabs.length)]
    const { book, device, history } = tab
    const note = book.notes.get('n')
    const field = fieldOf(tab.version)
    const edit = (run: () => void) => {
      const [before, mark] = [note[field], book.mark]
      run()
      oracle.note(tab, before, note[field], book.mark !== mark && book.mark !== null)
    }
    const revert = (direction: string) => {
      const before = note[field]
      edit(history[direction])
      const removed = Array.from(before).filter((character) => !note[field].includes(character))
      if (direction === 'undo') expect(removed.filter((each) => !oracle.hasAdded(tab, each))).toEqual([])
    }
    const steps = {
      type: () => edit(() => this.type(note, field)),
      yText() {
        const text = yTextOf(note, field)
        expect(text.toJSON()).toBe(note[field])
        return text
      },
      editor: () => {
        const { at, removed, inserted } = this.spliceOf(note[field])
        edit(() => steps.yText().applyDelta([{ retain: at }, { delete: removed }, { insert: inserted }]))
      },
      burst: () => {
        const { at } = this.spliceOf(note[field])
        const [head, tail] = [note[field].slice(0, at), note[field].slice(at)]
        edit(() => {
          let typed = ''
          for (const character of this.fresh(70)) {
            typed += character
            note[field] = head + typed + tail
          }
        })
      },
      undo: () => revert('undo'),
      redo: () => revert('redo'),
      draft: () => {
        const draft = this.drafts.get(tab)
        if (draft) {
          edit(draft.commit)
          this.drafts.delete(tab)
        } else {
          this.drafts.set(tab, createDraft(note))
          this.type(this.drafts.get(tab).value, field)
        }
      },
      refused: () => {
        if (!world.backend) return
        edit(() =>
          transact(book, () => {
            this.type(note, field)
            book.mark = ++this.marks
          }),
        )
        if (this.below(2)) revert('undo')
      },
      sleep: () => (tab.isAsleep = true),
      network: () => (device.isOnline = !device.isOnline),
      sync: () => world.sync(device),
      restart: () => world.restart(device),
    }
    const names = [...Object.keys(steps), 'type', 'type', 'type', 'undo', 'sync', 'sync']
    await steps[names[this.below(names.length)]]()
    if (this.below(2)) await world.rest()
  }

  async play(): Promise<void> {
    const { world } = this
    const body = this.fresh(12)
    this.oracle.note(undefined, '', body, false)
    // Half of the runs start from what an app with `types.str` has stored.
    const first = await world.open(world.addDevice(), 0, this.below(2), { notes: [{ id: 'n', body }] })
    await world.sync(first.device)
    await world.restart(first.device)
    if (world.backend) for (let count = 0; count < 2; count++) world.addDevice()
    for (const device of world.devices) {
      const count = world.backend ? 1 + this.below(2) : 3
      while (device.tabs.length < count) await world.open(device, device.tabs.length)
      await world.sync(device)
    }

    const migrateAt = this.below(STEPS)
    for (let step = 0; step < STEPS; step++) {
      await this.step()
      if (step === migrateAt) await world.backend?.upgrade?.()
      if (step >= migrateAt && this.below(4) === 0)
        await this.upgrade(world.devices[this.below(world.devices.length)])
    }
    for (const device of world.devices) await this.upgrade(device)
    for (const device of [...world.devices, ...world.devices]) await world.sync(device)
  }

  private async upgrade(device): Promise<void> {
    if (device.version === 2) return
    device.version = 2
    await this.world.restart(device)
  }
}

let postgres
let database
afterAll(async () => {
  await database?.end()
  await postgres?.stop()
})

describe.each(Object.keys(BACKENDS))('%s', (backend) => {
  test.each(seeds)('seed %i', async (seed) => {
    if (backend === 'syncRemote' && !database) {
      postgres = await startPostgres()
      // The pool must set no timers, since those of a run are fake.
      database = new pg.Pool({ connectionString: await postgres.createDatabase(), idleTimeoutMillis: 0 })
      database.on('error', () => {})
    }
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'] })
    const world = new World(backend, database)
    try {
      const run = new Run(world, Math.imul(seed, 0x9e3779b1))
      await run.play()
      const texts = world.tabs.map(({ book }) => book.notes.get('n').content)
      await world.restart(world.devices[0])
      texts.push(world.tabs[0].book.notes.get('n').content)
      expect(new Set(texts).size).toBe(1)
      expect(run.oracle.faultsIn(texts[0])).toEqual([])
      expect(world.errors).toEqual([])
      for (const { saved } of world.tabs) {
        expect(saved.conflicts.filter(({ path }) => path[0] !== 'mark')).toEqual([])
        if (saved.sync?.rejected.length) events.add(`${backend} rejects`)
        if ((await world.finish(saved.export())).includes('"=')) events.add(`${backend} squashes`)
      }
    } finally {
      await world.close()
      vi.useRealTimers()
    }
  })
})

test('the oracle finds a character that is lost, doubled or back', () => {
  const oracle = new Oracle()
  oracle.note('tab', '', 'abc', false)
  oracle.note('tab', 'abc', 'ab', false)
  expect(['ab', 'a', 'aab', 'abc'].map((text) => oracle.faultsIn(text).length)).toEqual([0, 1, 1, 1])
})

test('the oracle allows a copy for each tab that undoes its delete, and no more', () => {
  const faultsAfter = (secondTab: string) => {
    const oracle = new Oracle()
    oracle.note('typist', '', 'a', false)
    for (const tab of ['one', secondTab]) oracle.note(tab, 'a', '', false)
    oracle.note('one', '', 'a', false)
    oracle.note(secondTab, 'a', 'aa', false)
    return ['aa', 'aaa'].map((text) => oracle.faultsIn(text).length)
  }
  expect([faultsAfter('other'), faultsAfter('one')]).toEqual([
    [0, 1],
    [1, 1],
  ])
})

// A few chosen seeds need not have everything.
if (!process.env.SEEDS && !process.env.FIRST_SEED) {
  test('the runs have squashes and rejections', () => {
    expect([...events].sort()).toEqual([
      'restRemote rejects',
      'restRemote squashes',
      'syncRemote rejects',
      'syncRemote squashes',
      'tabs squashes',
    ])
  })
}
