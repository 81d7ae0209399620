// Tabs edit at random while their storage is slow, fails and drops broadcasts. SEEDS sets how many runs.
import { runInAction } from 'mobx'
import { collectionOf, getSnapshot, State, Store, types, update } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { faulty } from './support/notes.js'

const SEEDS = Number(process.env.SEEDS ?? 150)
const SEEDS_PER_TEST = 50
const STEPS = 60

class Card extends Store.with({ name: State.byVal, text: State.byVal }) {}
class Row extends Store.with({ id: types.id, name: types.str }) {}
class Board extends Store.with({
  todo: State.byRefArray(Card),
  done: State.byRefArray(Card),
  rows: collectionOf(Row),
  tags: State.byArray,
  counts: State.byMap,
  settings: State.byVal,
  ballast: State.byVal,
}) {}

function randomFrom(seed) {
  let state = seed
  const next = () => {
    state = (state + 0x9e3779b9) | 0
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 0) / 2 ** 32
  }
  const below = (limit) => Math.floor(next() * limit)
  return { below, chance: (share) => next() < share, pick: (items) => items[below(items.length)] }
}

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

/** One tab's storage: every call is late, and some fail before or after they take effect. */
function unreliable(storage, random, world) {
  let turn = Promise.resolve()
  const call = (kind) => async (real) => {
    const delay = sleep(random.below(30))
    const fails = () => world.isStormy && world.loading === 0 && random.chance(0.08)
    const fail = () => {
      world.seen.failures++
      throw new DOMException(
        'Simulated',
        random.pick(['AbortError', 'QuotaExceededError', 'InvalidStateError']),
      )
    }
    // A connection's appends commit in the order of the calls.
    await (kind === 'append' ? (turn = turn.then(() => delay)) : delay)
    if (fails()) fail()
    const result = await real()
    if (kind === 'replace' && result) world.seen.rewrites++
    await sleep(random.below(30))
    if (fails()) fail()
    return result
  }
  return faulty(storage, {
    read: call('read'),
    append: call('append'),
    replace: call('replace'),
    post: (real) => random.chance(0.4) || setTimeout(() => real(), random.below(50)),
  })
}

/** Makes one edit, and notes in `model` what must be there in the end. */
function edit({ app, id }, random, model) {
  const name = `n${model.count++}`
  const [list, other] = random.chance(0.5) ? [app.todo, app.done] : [app.done, app.todo]
  const at = random.below(list.length)
  const insert = (put) => (put(), model.names.add(name))
  random.pick([
    () => insert(() => list.splice(random.below(list.length + 1), 0, Card.create({ name }))),
    () => insert(() => list.push(Card.create({ name }))),
    () => insert(() => app.rows.add({ name })),
    () => insert(() => app.tags.splice(random.below(app.tags.length + 1), 0, name)),
    () => list[at] && model.names.delete(list.splice(at, 1)[0].name),
    () => app.tags.length > 0 && model.names.delete(app.tags.splice(random.below(app.tags.length), 1)[0]),
    () => list[at] && (list[at].text = name),
    () => runInAction(() => other.splice(random.below(other.length + 1), 0, ...list.splice(at, 1))),
    () => list.reverse(),
    () => app.counts.set(id, (model.counts[id] = name)),
    () => update(app, 'settings', (draft) => void (draft[id] = model.settings[id] = name)),
    // This outweighs the log's limit, and so starts a compaction.
    () => (app.ballast = name.padEnd(60_000)),
  ])()
}

async function simulate(seed, seen) {
  const random = randomFrom(seed)
  const storage = memoryStorage()
  const world = { isStormy: true, loading: 0, seen }
  const model = { count: 0, names: new Set(), counts: {}, settings: {} }
  const problems = []
  const start = (id) => {
    const app = Board.create({ settings: {} })
    const onError = (error) => /^(aborted|quota|connection)$/.test(error.code) || problems.push(error)
    const saved = persist(app, { name: 'board', storage: unreliable(storage, random, world), onError })
    // A failed load is final, so faults pause while a tab loads.
    world.loading++
    void saved.ready.finally(() => world.loading--)
    return { id, app, saved }
  }
  const tabs = Array.from({ length: 2 + random.below(4) }, (_, index) => start(`tab${index}`))

  for (let step = 0; step < STEPS; step++) {
    const index = random.below(tabs.length)
    const { id, saved } = tabs[index]
    if (random.chance(0.05) && saved.status === 'saved') {
      void saved.dispose()
      tabs[index] = start(`${id}.${step}`)
    } else if (random.chance(0.05)) saved.flush().catch(() => {})
    else edit(tabs[index], random, model)
    if (random.chance(0.6)) await sleep(random.below(60))
  }

  world.isStormy = false
  // Writing resumes by itself. Then each tab hears one hint.
  for (let waits = 0; tabs.some(({ saved }) => saved.status !== 'saved'); waits++) {
    expect(waits, 'seconds until all is saved').toBeLessThan(20)
    await sleep(1000)
  }
  storage.connect('board', () => {}).post()
  tabs.push(start('fresh'))
  await sleep(2000)

  const snapshot = getSnapshot(tabs[0].app)
  for (const { app } of tabs) expect(getSnapshot(app)).toEqual(snapshot)
  const { todo, done, rows, tags, counts, settings } = snapshot
  const names = [...[...todo, ...done, ...rows].map(({ name }) => name), ...tags]
  expect([new Set(names), names.length]).toEqual([model.names, model.names.size])
  expect([counts, settings, problems]).toEqual([model.counts, model.settings, []])
  await Promise.all(tabs.map(({ saved }) => saved.dispose()))
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }))
afterEach(() => void vi.useRealTimers())

const firstSeeds = Array.from(
  { length: Math.ceil(SEEDS / SEEDS_PER_TEST) },
  (_, index) => index * SEEDS_PER_TEST,
)

test.each(firstSeeds)('tabs converge with every insert there once, from seed %i', async (first) => {
  const seen = { failures: 0, rewrites: 0 }
  for (let seed = first; seed < first + SEEDS_PER_TEST; seed++) {
    let outcome
    simulate(seed, seen).then(
      () => (outcome = 'passed'),
      (error) => (outcome = Object.assign(error, { message: `Seed ${seed}: ${error.message}` })),
    )
    for (let rounds = 0; !outcome && rounds < 100; rounds++) await vi.advanceTimersByTimeAsync(1000)
    if (outcome !== 'passed') throw outcome ?? new Error(`Seed ${seed} hangs`)
  }
  expect(seen.failures).toBeGreaterThan(SEEDS_PER_TEST)
  expect(seen.rewrites).toBeGreaterThan(2 * SEEDS_PER_TEST)
})
