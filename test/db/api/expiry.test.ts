import { collectionOf, createDraft, createHistory, onPatch, Store, types } from 'statekeep'
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest'
import { ids } from '../library.js'

class Lease extends Store.with({
  id: types.id,
  renewed: types.datetime,
  holds: types.listOf(() => Hold).linkedBy('lease').deny,
}) {
  static config = { indexes: [{ fields: ['renewed'], expireAfterSeconds: 10 }] }
}
class Hold extends Store.with({ id: types.id, lease: types.objOf(Lease).linkTo, day: types.date }) {
  static config = { indexes: [{ fields: ['-day'], expireAfterSeconds: 86_400 }] }
}
class Desk extends Store.with({ leases: collectionOf(Lease), holds: collectionOf(Hold) }) {}

const START = Date.parse('2030-01-01T00:00:00Z')
const at = (seconds) => new Date(START + seconds * 1000)

beforeEach(() => void vi.useFakeTimers({ now: START }))
afterEach(() => void vi.useRealTimers())

it('deletes each record when its time is up, as a change outside history', () => {
  const desk = Desk.create({
    leases: [{ id: 'stale', renewed: at(-60) }, { id: 'a', renewed: at(0) }, { id: 'never' }],
  })
  const history = createHistory(desk)
  const origins = []
  onPatch(desk, (_patches, _inverse, origin) => origins.push(origin))
  vi.advanceTimersByTime(9999)
  expect(ids(desk.leases)).toEqual(['a', 'never'])
  vi.advanceTimersByTime(1)
  expect([ids(desk.leases), origins, history.canUndo]).toEqual([['never'], ['local', 'local'], false])
})

it('follows edits of the date, near or years away', () => {
  const { leases } = new Desk()
  const [soon, late] = leases.addAll([{ renewed: at(1e9) }, { renewed: at(0) }])
  soon.renewed = at(-5)
  late.renewed = at(1e9)
  vi.advanceTimersByTime(5000)
  expect(ids(leases)).toEqual([late.id])
  vi.advanceTimersByTime(3_600_000)
  expect(leases.size).toBe(1)
  vi.setSystemTime(at(2e9))
  vi.advanceTimersByTime(60_000)
  expect(leases.size).toBe(0)
})

it('leaves a record that a rule denies until the rule lets go, and reads days in UTC', () => {
  const desk = Desk.create({
    leases: ['held', 'free'].map((id) => ({ id, renewed: at(0) })),
    holds: [
      { lease: 'held', day: '2030-01-01' },
      { id: 'kept', day: '2030-01-02' },
    ],
  })
  vi.advanceTimersByTime(86_399_000)
  expect([ids(desk.leases), desk.holds.size]).toEqual([['held'], 2])
  vi.advanceTimersByTime(61_000)
  expect([desk.leases.size, ids(desk.holds)]).toEqual([0, ['kept']])
})

it('leaves a draft alone, whose commit neither deletes a renewed record nor revives an expired one', () => {
  const desk = Desk.create({ leases: ['renewed', 'expired'].map((id) => ({ id, renewed: at(0) })) })
  const draft = createDraft(desk)
  desk.leases.get('renewed').renewed = at(3600)
  vi.advanceTimersByTime(20_000)
  expect(draft.isModified).toBe(false)
  draft.value.holds.add({ id: 'new' })
  draft.commit()
  expect([ids(desk.leases), ids(desk.holds)]).toEqual([['renewed'], ['new']])
})

it('keeps neither the process nor a dropped store alive', async () => {
  vi.useRealTimers()
  const timers = vi.spyOn(globalThis, 'setTimeout')
  onTestFinished(() => timers.mockRestore())
  const dropped = new WeakRef(Desk.create({ leases: [{ renewed: new Date() }] }))
  expect(timers.mock.results.map(({ value }) => value.hasRef())).toEqual([false])
  timers.mockRestore()
  await new Promise((resolve) => setTimeout(resolve))
  globalThis.gc()
  expect(dropped.deref()).toBeUndefined()
})
