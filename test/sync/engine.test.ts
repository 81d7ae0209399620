import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { types } from 'statekeep'
import { defineRemote, indexedDBStorage, memoryStorage } from 'statekeep/persist'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { restBackend } from './backends.js'
import { Board, V2 } from './board.js'
import { isWrite, Line, openTab, pause, syncAll } from './devices.js'

/** Tabs on one in-process backend, for tests that move the clock themselves. */
function world() {
  const backend = restBackend()
  const remoteOf = (own) => backend.remote({ url: 'http://127.0.0.1/board.json', pollMs: 0, ...own })
  const open = (options = {}) => openTab(remoteOf, { line: new Line(backend.handle), ...options })
  const join = async (options?) => {
    const tab = open(options)
    await tab.sync.now()
    return tab
  }
  return { open, join }
}

describe('backoff', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] }))
  afterEach(() => void vi.useRealTimers())

  async function failing(answer: () => Response) {
    const tab = await world().join()
    const times: number[] = []
    tab.line.intercept = () => (times.push(Date.now()), answer())
    await tab.sync.now().catch(() => {})
    return { ...tab, times, gaps: () => times.slice(1).map((time, index) => time - times[index]) }
  }

  test('waits double with jitter, up to 30 seconds, and edits do not cut them short', async () => {
    const tab = await failing(() => new Response(null, { status: 503 }))
    for (let second = 0; second < 300; second++) {
      tab.board.name = String(second)
      await vi.advanceTimersByTimeAsync(1000)
    }
    expect(tab.gaps().length).toBeGreaterThan(10)
    tab.gaps().forEach((gap, index) => {
      const most = Math.min(500 * 2 ** index, 30_000)
      expect(gap).toBeGreaterThanOrEqual(most / 2 - 1)
      expect(gap).toBeLessThanOrEqual(most)
    })
    expect(new Set(tab.gaps().slice(6)).size).toBeGreaterThan(3)
    expect(tab.errors).toMatchObject([{ code: 'remoteFailed' }])
  })

  test.each([
    ['seconds', { 'retry-after': '120' }],
    ['a date', { date: 'Mon, 01 Jan 2001 00:00:00 GMT', 'retry-after': 'Mon, 01 Jan 2001 00:02:00 GMT' }],
  ])('Retry-After in %s is kept to, but not by now()', async (_name, headers) => {
    const tab = await failing(() => new Response(null, { status: 429, headers }))
    await vi.advanceTimersByTimeAsync(119_999)
    expect(tab.times).toHaveLength(1)
    await vi.advanceTimersByTimeAsync(1000)
    expect(tab.times).toHaveLength(2)
    tab.line.intercept = undefined
    await tab.sync.now()
    expect(tab.sync.status).toBe('synced')
  })

  test('now() does not wait out a request that hangs', async () => {
    const tab = await world().join()
    tab.line.intercept = () => new Promise(() => {})
    tab.board.add('queued')
    await vi.advanceTimersByTimeAsync(100)
    expect(tab.line.requests.filter(isWrite)).toHaveLength(2)
    tab.line.intercept = undefined
    const done = tab.sync.now()
    await vi.advanceTimersByTimeAsync(3100)
    await done
    expect(tab.sync.status).toBe('synced')
  })
})

/** A storage whose tab can be cut off from the others' messages, or from writing. */
function faulty(storage) {
  const faults = { deaf: false, full: false }
  const connect = (name, listener) => {
    const connection = storage.connect(name, (message) => faults.deaf || listener(message))
    const append = (rows) =>
      faults.full ? Promise.reject(new DOMException('Full', 'QuotaExceededError')) : connection.append(rows)
    return { ...connection, append }
  }
  return Object.assign(faults, { connect })
}

test('a leader that falls silent is replaced, and steps down when it is back', async () => {
  const { open, join } = world()
  const shared = memoryStorage()
  const silent = await join({ storage: faulty(shared) })
  const next = open({ storage: shared })
  silent.storage.deaf = true
  next.board.add('by the next')
  await expect.poll(() => next.sync.status).toBe('synced')
  expect(next.line.requests.some(isWrite)).toBe(true)

  silent.storage.deaf = false
  silent.line.requests = []
  silent.board.add('by the old')
  await silent.sync.now()
  expect([(await join()).ids(), silent.line.requests]).toEqual([['by the next', 'by the old'], []])
})

test('while the disk is full, now() rejects with that cause, and syncing resumes after', async () => {
  const { join } = world()
  const a = await join({ storage: faulty(memoryStorage()) })
  const b = await join()
  b.board.add('theirs')
  await b.sync.now()
  a.storage.full = true
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'quota' })
  a.board.add('mine')
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'quota' })
  a.storage.full = false
  await expect.poll(() => a.sync.status).toBe('synced')
  expect((await join()).ids()).toEqual(['theirs', 'mine'])
})

test('a profile that was copied takes a new client id, so its edits are not taken for repeats', async () => {
  const { open, join } = world()
  const original = await join()
  await original.saved.dispose()
  const copy = memoryStorage()
  const { header, chunks, rows } = await original.storage.connect('board', () => {}).read(0)
  const target = copy.connect('board', () => {})
  await target.replace(undefined, { header, shelves: { '': chunks }, keep: [], through: 0 })
  await target.append(rows.map(([, row]) => row))

  const [a, b] = [await join({ storage: original.storage }), open({ storage: copy, offline: true })]
  a.board.add('original')
  b.board.add('copy')
  await a.sync.now()
  b.line.offline = false
  await syncAll(b, a)
  expect(a.ids()).toEqual(['original', 'copy'])
})

test('the queue and the rejections outlive compaction of the local log', async () => {
  const { open, join } = world()
  const a = await join()
  a.board.add('bad').title = 'x'.repeat(99)
  await a.sync.now()
  a.line.offline = true
  const connection = a.storage.connect('board', () => {})
  const { header } = await connection.read(0)
  let edits = 0
  while ((await connection.read(0)).header === header) {
    a.board.notes = `${++edits} `.repeat(20_000)
    await a.saved.flush()
    await new Promise((resolve) => setTimeout(resolve, 20))
    expect(edits).toBeLessThan(1000)
  }
  await a.saved.dispose()
  const later = open({ storage: a.storage, offline: true })
  await later.saved.ready
  expect([later.sync.pending, later.sync.rejected.length]).toEqual([edits, 1])
  later.line.offline = false
  await later.sync.now()
  expect((await join()).board.notes === a.board.notes).toBe(true)
})

test('a long queue gets through a slow migration in few steps', async () => {
  const { open, join } = world()
  const old = await join()
  old.line.offline = true
  await old.sync.now().catch(() => {})
  const ids = Array.from({ length: 300 }, (_item, index) => old.board.add(`t${index}`).id)
  await old.saved.dispose()
  const slowly = (draft) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100)
    V2.migrations[2](draft)
  }
  const upgraded = open({ ...V2, migrations: { 2: slowly }, storage: old.storage, offline: true })
  await upgraded.saved.ready
  expect(upgraded.sync.pending).toBeLessThan(15)
  upgraded.board.tasks.add({ id: 'after' })
  upgraded.line.offline = false
  await upgraded.sync.now()
  expect((await join(V2)).ids()).toEqual([...ids, 'after'])
})

test('a generated value that the remote refuses is not offered again and again', async () => {
  class Stamped extends Board.with({ stamp: types.str.default(() => String(Math.random())) }) {}
  const { open, join } = world()
  const editor = await join()
  const viewer = open({ store: Stamped })
  viewer.line.intercept = (request, pass) => (isWrite(request) ? new Response('', { status: 422 }) : pass())
  for (let round = 0; round < 3; round++) {
    editor.board.name = `round ${round}`
    await syncAll(editor, viewer)
  }
  await pause(500)
  expect([viewer.board.name, viewer.sync.status]).toEqual(['round 2', 'synced'])
  expect(viewer.line.requests.filter(isWrite).length).toBeLessThan(5)
})

test('now() rejects if the storage was full from the start', async () => {
  const { open } = world()
  const local = openTab(undefined)
  await local.saved.dispose()
  const a = open({ storage: Object.assign(faulty(local.storage), { full: true }) })
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'quota' })
  a.storage.full = false
  await a.sync.now()
})

test('a `headers` function that throws is reported and tried again', async () => {
  let fails = true
  const headers = () => (fails ? Promise.reject(new Error('No session')) : {})
  const a = world().open({ remote: { headers } })
  await expect(a.sync.now()).rejects.toThrow('No session')
  fails = false
  await expect.poll(() => a.sync.status).toBe('synced')
})

test('with no IndexedDB the store still syncs', async () => {
  const { join } = world()
  const a = await join({ storage: indexedDBStorage() })
  a.board.add('in memory')
  await a.sync.now()
  expect([a.saved.error?.code, (await join()).ids()]).toEqual(['unavailable', ['in memory']])
})

test('a Remote of your own needs only a log and counters', async () => {
  let first
  const log: any[] = []
  const counters = new Map()
  const remote = defineRemote(() => ({
    async pull({ client, cursor }) {
      const changeSets = log
        .slice(Number(cursor ?? 0))
        .map((set) => (set.client === client ? set : { changes: set.changes }))
      const state = cursor === undefined ? first : undefined
      return first
        ? { cursor: String(log.length), counter: counters.get(client) ?? 0, state, changeSets }
        : null
    },
    async push({ client, changeSets }) {
      for (const set of changeSets)
        if (set.counter > (counters.get(client) ?? 0)) log.push({ client, ...set })
      counters.set(client, changeSets.at(-1)!.counter)
    },
    async create({ client, settled, state }) {
      if (!first) counters.set(client, settled)
      first ??= state
    },
  }))
  const a = openTab(() => remote, { before: (board) => board.add('first') })
  await a.sync.now()
  const b = openTab(() => remote)
  b.board.add('second')
  await syncAll(b, a)
  expect([a.ids(), b.snapshot()]).toEqual([['first', 'second'], a.snapshot()])
})

test('an app with no remote ships only the ledger', async () => {
  const filesOf = async (names: string) => {
    const resolveDir = fileURLToPath(new URL('../../src', import.meta.url))
    const stdin = { contents: `export { ${names} } from './persist.ts'`, resolveDir }
    const { metafile } = await build({ stdin, bundle: true, write: false, metafile: true, format: 'esm' })
    return Object.entries(Object.values(metafile.outputs)[0].inputs)
      .filter(([path, { bytesInOutput }]) => bytesInOutput > 0 && /src\/sync\/|ledger/.test(path))
      .map(([path]) => path.split('/').at(-1))
  }
  expect(await filesOf('persist')).toEqual(['ledger.ts'])
  expect(await filesOf('persist, restRemote')).toContain('engine.ts')
})
