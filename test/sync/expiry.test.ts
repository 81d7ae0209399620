import { collectionOf, Store, types } from 'statekeep'
import { memoryStorage } from 'statekeep/persist'
import { afterEach, expect, test, vi } from 'vitest'
import { ids } from '../db/library.js'
import { failing, faulty, open, start } from '../persist/support/notes.js'
import { serverBackend } from './backends.js'
import { pause, setUp } from './devices.js'

const HOUR = 3_600_000

class Lease extends Store.with({ id: types.id, renewed: types.datetime, guarded: types.bool }) {
  static config = {
    indexes: [{ fields: ['renewed'], expireAfterSeconds: 3600 }],
    canDelete: (lease) => !lease.guarded,
  }
}
class Desk extends Store.with({ leases: collectionOf(Lease) }) {}

const expired = (id) => ({ id, renewed: new Date(Date.now() - 2 * HOUR) })
const operator = { authorize: () => ({ operator: { id: 'user' }, canWrite: true }) }

afterEach(() => void vi.useRealTimers())

/** Two hours pass for the calendar, while timers and requests go on as they are. */
function skipAhead() {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * HOUR, shouldAdvanceTime: true })
}

test('sample data that has expired does not take the stored record with it', async () => {
  const storage = memoryStorage()
  await (await open(storage, {}, Desk.create({ leases: [{ id: 'a', renewed: new Date() }] }))).saved.dispose()
  const slow = faulty(storage, { read: (real) => pause(30).then(real) })
  const { app, saved } = start(slow, {}, Desk.create({ leases: [expired('a')] }))
  await saved.ready
  app.leases.add(expired('b'))
  await expect.poll(() => app.leases.has('b'), { timeout: 15_000 }).toBe(false)
  expect(ids(app.leases)).toEqual(['a'])
})

test('a tab that missed a renewal catches up before it expires anything', async () => {
  vi.useFakeTimers()
  const storage = memoryStorage()
  const leases = ['renewed', 'left'].map((id) => ({ id, renewed: new Date() }))
  const awake = await open(storage, {}, Desk.create({ leases }))
  const deaf = await open(faulty(storage, { deaf: true }), {}, new Desk())
  awake.app.leases.get('renewed').renewed = new Date(Date.now() + 2 * HOUR)
  await awake.saved.dispose()
  await vi.advanceTimersByTimeAsync(2 * HOUR)
  expect(ids(deaf.app.leases)).toEqual(['renewed'])
})

test('a tab that cannot read its storage expires nothing until it can', async () => {
  vi.useFakeTimers()
  const storage = memoryStorage()
  const leases = ['renewed', 'left'].map((id) => ({ id, renewed: new Date() }))
  const awake = await open(storage, {}, Desk.create({ leases }))
  const broken = faulty(storage)
  const { app } = await open(broken, {}, new Desk())
  broken.faults.read = failing('UnknownError')
  awake.app.leases.get('renewed').renewed = new Date(Date.now() + 2 * HOUR)
  await awake.saved.dispose()
  await vi.advanceTimersByTimeAsync(1.1 * HOUR)
  expect(app.leases.size).toBe(2)
  delete broken.faults.read
  await vi.advanceTimersByTimeAsync(0.1 * HOUR)
  expect(ids(app.leases)).toEqual(['renewed'])
})

test('a synced profile expires nothing while it is open without its remote', async () => {
  const { join } = await setUp(serverBackend({ store: Desk, ...operator }))
  const { saved, storage } = await join({ store: Desk })
  await saved.dispose()
  const { app } = await open(storage, { name: 'board' }, new Desk())
  app.leases.add(expired('a'))
  await pause(100)
  expect(ids(app.leases)).toEqual(['a'])
})

test('a record that falls due offline expires as soon as the remote is back', async () => {
  const { join } = await setUp(serverBackend({ store: Desk, ...operator }))
  const { board, sync, line } = await join({ store: Desk })
  // The connection goes just as the device asks whether the record was renewed.
  board.leases.add(expired('a'))
  line.intercept = () => pause(50).then(() => Promise.reject(new TypeError('fetch failed')))
  await expect.poll(() => sync.status, { timeout: 15_000 }).toBe('offline')
  line.intercept = undefined
  await expect.poll(() => board.leases.size, { timeout: 15_000 }).toBe(0)
})

test.each([false, true])(
  'a device that missed a renewal does not delete the record; offline: %s',
  async (offline) => {
    const { join, open } = await setUp(serverBackend({ store: Desk, ...operator }))
    const a = await join({ store: Desk })
    a.board.leases.addAll(['renewed', 'left'].map((id) => ({ id, renewed: new Date() })))
    await a.sync.now()
    const b = await join({ store: Desk })
    await b.saved.dispose()
    a.board.leases.get('renewed').renewed = new Date(Date.now() + 2 * HOUR)
    await a.sync.now()
    await a.saved.dispose()

    skipAhead()
    const later = open({ store: Desk, storage: b.storage, offline })
    await later.saved.ready
    if (offline) {
      await expect.poll(() => later.sync.status, { timeout: 15_000 }).toBe('offline')
      await pause(50)
      expect([ids(later.board.leases), later.sync.pending]).toEqual([['renewed', 'left'], 0])
      later.line.offline = false
      await later.sync.now()
    }
    await expect.poll(() => ids(later.board.leases), { timeout: 15_000 }).toEqual(['renewed'])
  },
)

test('an expiry that the server refuses is not tried again and again', async () => {
  const { join } = await setUp(serverBackend({ store: Desk, ...operator }))
  const { board, sync, errors } = await join({ store: Desk })
  board.leases.add({ ...expired('a'), guarded: true })
  await expect.poll(() => sync.rejected.length, { timeout: 15_000 }).toBe(1)
  sync.dismiss()
  for (let round = 0; round < 5; round++) await pause(20).then(() => sync.now())
  expect([ids(board.leases), errors.map(({ code }) => code)]).toEqual([['a'], ['rejected']])
})
