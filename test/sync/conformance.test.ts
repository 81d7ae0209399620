import { autorun, reaction, runInAction } from 'mobx'
import { createHistory, onPatch } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { BACKENDS } from './backends.js'
import { TOO_LONG, V2 } from './board.js'
import { isStream, isWrite, Line, openTab, pause, setUp, syncAll } from './devices.js'

describe.each(Object.entries(BACKENDS))('%s', (_, create) => {
  describe('merging', () => {
    test('an edit reaches another device by itself, as a remote change that undo passes over', async () => {
      const { join } = await setUp(create())
      const [a, b] = [await join(), await join()]
      const origins: string[] = []
      onPatch(b.board, (_patches, _inverse, origin) => void origins.push(origin))
      const history = createHistory(b.board)
      const statuses: string[] = []
      autorun(() => statuses.push(`${a.sync.status} ${a.sync.pending}`))
      a.board.add('one')
      await expect.poll(b.ids).toEqual(['one'])
      await expect.poll(() => statuses).toEqual(['synced 0', 'syncing 1', 'synced 0'])
      expect(origins).toEqual(['remote'])
      expect(history.canUndo).toBe(false)
      expect([a.errors, b.errors]).toEqual([[], []])
    })

    test('every merge rule holds between devices', async () => {
      const { join } = await setUp(create())
      const a = await join()
      for (const id of ['edited', 'moved', 'deleted']) a.board.add(id)
      a.board.tags = ['red', 'green', 'blue']
      a.board.steps = [{ text: 'first' }, { text: 'second' }]
      await a.sync.now()
      const b = await join()
      const instance = b.board.tasks.get('edited')

      b.line.offline = true
      b.board.name = 'later'
      b.board.rename('edited', 'from b')
      b.board.rename('moved', 'followed')
      b.board.rename('deleted', 'lost')
      b.board.settings.set('b', '2')
      b.board.tags.splice(1, 1)
      b.board.steps[1].text = 'second, edited'
      a.board.name = 'earlier'
      a.board.tasks.get('edited').done = true
      runInAction(() => {
        const task = a.board.tasks.get('moved')
        a.board.tasks.delete(task)
        a.board.archive.push(task)
      })
      a.board.tasks.delete('deleted')
      a.board.settings.set('a', '1')
      a.board.tags.unshift('pink')
      a.board.steps.unshift({ text: 'zeroth' })
      await a.sync.now()
      b.line.offline = false
      await syncAll(b, a)

      expect(a.snapshot()).toEqual({
        name: 'later',
        notes: '',
        tasks: [{ id: 'edited', title: 'from b', done: true }],
        archive: [{ id: 'moved', title: 'followed', done: false }],
        steps: [{ text: 'zeroth' }, { text: 'first' }, { text: 'second, edited' }],
        tags: ['pink', 'red', 'blue'],
        settings: { a: '1', b: '2' },
      })
      expect(b.snapshot()).toEqual(a.snapshot())
      expect(b.board.tasks.get('edited')).toBe(instance)
      expect([a.conflicts.length, b.conflicts.length]).toEqual([0, 1])
    })

    test('devices that write at the same moment lose nothing', async () => {
      const { join } = await setUp(create())
      const devices = [await join(), await join(), await join(), await join()]
      await Promise.all(
        devices.map(async (device, number) => {
          for (let round = 0; round < 10; round++) {
            device.board.tags.push(`${number}.${round}`)
            await device.sync.now()
          }
        }),
      )
      await syncAll(...devices)
      expect(new Set(devices[0].board.tags).size).toBe(40)
      for (const device of devices) expect([...device.board.tags]).toEqual([...devices[0].board.tags])
    })

    test('a long queue drains in order', async () => {
      const { open, join } = await setUp(create())
      const a = open({ offline: true })
      const ids = Array.from({ length: 450 }, (_item, index) => `t${index}`)
      for (const id of ids) a.board.add(id)
      await a.saved.flush()
      expect(a.sync.pending).toBe(450)
      a.line.offline = false
      await a.sync.now()
      expect((await join()).ids()).toEqual(ids)
    })

    test('a first upload and a change set of several megabytes go through', async () => {
      const { join } = await setUp(create())
      const a = await join({ before: (board) => (board.notes = 'é😀'.repeat(400_000)) })
      const b = await join()
      b.board.tasks.addAll(Array.from({ length: 20_000 }, (_item, index) => ({ id: `t${index}` })))
      await syncAll(b, a)
      expect(b.board.notes === a.board.notes).toBe(true)
      expect([a.board.tasks.size, b.sync.rejected]).toEqual([20_000, []])
    })
  })

  describe('exactly once', () => {
    test.each(['goes on', 'restarts'])(
      'the answer is lost after the commit, and the device %s',
      async (what) => {
        const { join } = await setUp(create())
        let a = await join()
        const b = await join()
        const lost = a.line.loseNextAnswer()
        runInAction(() => (a.board.name = a.board.add('once').title))
        await lost
        await b.sync.now()
        b.board.tasks.delete('once')
        b.board.name = 'newer'
        await b.sync.now()
        expect(a.sync.pending).toBe(1)

        if (what === 'restarts') a = await a.saved.dispose().then(() => join({ storage: a.storage }))
        a.line.offline = false
        await syncAll(a, b)
        for (const device of [a, b]) expect([device.ids(), device.board.name]).toEqual([[], 'newer'])
      },
    )

    test('old writes that arrive again, in reverse, change nothing', async () => {
      const { join } = await setUp(create())
      const a = await join()
      a.board.add('gone')
      await a.sync.now()
      a.board.name = 'old'
      await a.sync.now()
      const b = await join()
      b.board.tasks.delete('gone')
      b.board.name = 'new'
      await b.sync.now()
      const writes = a.line.requests.filter(isWrite).reverse()
      expect(writes).toHaveLength(3)
      for (const request of writes) await fetch(request)
      await syncAll(a, b)
      expect([a.ids(), a.board.name]).toEqual([[], 'new'])
    })

    test('an edit stays pending, and in sight, until a pulled state holds it', async () => {
      const { join } = await setUp(create())
      const [a, b] = [await join(), await join()]
      const seen: string[] = []
      reaction(
        () => a.board.name,
        (name) => seen.push(name),
      )
      a.line.offline = true
      a.board.name = 'mine'
      b.board.name = 'theirs'
      b.board.add('pulled')
      await b.sync.now()
      a.line.intercept = (request, pass) => (isWrite(request) ? new Response('', { status: 500 }) : pass())
      a.line.offline = false
      await expect(a.sync.now()).rejects.toMatchObject({ code: 'remoteFailed' })
      expect([a.ids(), a.sync.pending]).toEqual([['pulled'], 1])
      a.line.intercept = undefined
      await a.sync.now()
      expect([seen, a.sync.pending]).toEqual([['mine'], 0])
    })
  })

  describe('rejections', () => {
    test('one is rolled back whole, reported, and kept through a reload until it is dismissed', async () => {
      const { join } = await setUp(create())
      const a = await join()
      a.board.add('one')
      a.board.rename('one', TOO_LONG)
      await a.sync.now()
      expect([a.board.tasks.get('one').title, a.sync.status]).toEqual(['one', 'synced'])
      expect(a.sync.rejected).toMatchObject([{ label: 'rename', issues: [{ code: 'maxLength' }] }])
      expect(JSON.stringify(a.sync.rejected[0].changes)).toContain(TOO_LONG)
      expect(a.errors).toMatchObject([{ code: 'rejected', message: expect.stringContaining('rename()') }])

      runInAction(() => {
        a.board.name = 'with it'
        a.board.rename('one', `${TOO_LONG}!`)
      })
      await a.sync.now()
      expect(a.board.name).toBe('')
      a.sync.dismiss(a.sync.rejected[1])
      expect(a.sync.rejected).toHaveLength(1)
      await a.saved.dispose()

      const later = await join({ storage: a.storage })
      expect([later.sync.rejected, later.errors]).toMatchObject([[{ label: 'rename' }], []])
      later.sync.dismiss()
      await later.saved.dispose()
      expect((await join({ storage: a.storage })).sync.rejected).toEqual([])
    })

    test('a refused first upload lets in all but the record at fault', async () => {
      const { join } = await setUp(create())
      const a = await join({
        before(board) {
          for (const id of ['first', 'bad', 'last']) board.add(id)
          board.rename('bad', TOO_LONG)
          board.name = 'kept'
        },
      })
      const b = await join()
      expect([b.ids(), b.board.name]).toEqual([['first', 'last'], 'kept'])
      expect(a.snapshot()).toEqual(b.snapshot())
      expect(a.sync.rejected).toHaveLength(1)
    })
  })

  describe('failures', () => {
    test('ready does not wait for a network that hangs, and the request times out', async () => {
      const { open } = await setUp(create())
      const line = new Line()
      line.intercept = () => new Promise(() => {})
      const a = open({ line, remote: { timeoutMs: 1500 } })
      await a.saved.ready
      a.board.add('queued')
      await a.saved.flush()
      expect([a.saved.status, a.sync.status, a.sync.pending]).toEqual(['saved', 'syncing', 1])
      await expect.poll(() => a.sync.error?.message).toContain('in time')
      expect(a.sync.status).toBe('offline')
      line.intercept = undefined
      await expect.poll(() => a.sync.status).toBe('synced')
    })

    test.each([
      ['a network error', 'offline', () => Promise.reject(new TypeError('fetch failed'))],
      ['429', 'error', () => new Response('', { status: 429 })],
      ['502', 'error', () => new Response('<h1>Bad gateway</h1>', { status: 502 })],
    ])('%s is retried by itself', async (_name, status, fail) => {
      const { join } = await setUp(create())
      const a = await join()
      a.line.intercept = fail
      a.board.add('queued')
      await expect.poll(() => a.sync.status).toBe(status)
      a.line.intercept = undefined
      await expect.poll(() => a.sync.status).toBe('synced')
      expect([a.sync.error, (await join()).ids()]).toEqual([undefined, ['queued']])
    })

    test.each([401, 403])('%i pauses and keeps the queue; now() goes on with a new token', async (status) => {
      const { join } = await setUp(create())
      let token = 'old'
      const a = await join({ remote: { headers: async () => ({ authorization: token }) } })
      a.line.intercept = (request, pass) =>
        request.headers.get('authorization') === 'new' ? pass() : new Response('', { status })
      a.board.add('first')
      await expect.poll(() => a.sync.error?.code).toBe('unauthorized')
      a.line.requests = []
      a.board.add('second')
      await pause(1200)
      expect([a.line.requests.length, a.sync.status, a.sync.pending]).toEqual([0, 'error', 2])
      expect(a.errors).toMatchObject([{ code: 'unauthorized' }])
      token = 'new'
      await a.sync.now()
      expect((await join()).ids()).toEqual(['first', 'second'])
    })

    test.each([
      '<html>Sign in to the Wi-Fi</html>',
      '',
      'null',
      '{}',
      '[]',
      '{"data":{}}',
      '{"statekeep":1}',
    ])('a 200 with the body %j changes nothing', async (body) => {
      const { join } = await setUp(create())
      const a = await join({ before: (board) => board.add('stored') })
      for (const applies of [() => true, isWrite]) {
        a.line.intercept = (request, pass) => (applies(request) ? new Response(body) : pass())
        a.board.tags.push('queued')
        await expect(a.sync.now()).rejects.toMatchObject({ code: 'badResponse' })
      }
      expect([a.ids(), a.sync.pending, a.sync.status]).toEqual([['stored'], 2, 'error'])
      a.line.intercept = undefined
      await a.sync.now()
      expect((await join()).snapshot()).toMatchObject({
        tasks: [{ id: 'stored' }],
        tags: ['queued', 'queued'],
      })
    })

    test('dispose() lets go of a request that hangs, and nothing is sent after it', async () => {
      const { join } = await setUp(create())
      const a = await join()
      a.line.intercept = () => new Promise(() => {})
      a.board.add('queued')
      const asked = a.sync.now().catch((error) => error.code)
      await pause(100)
      await a.saved.dispose()
      expect([await asked, a.sync.error]).toEqual(['detached', undefined])
      expect(a.line.requests.filter(isStream).every(({ signal }) => signal.aborted)).toBe(true)
      a.line.requests = []
      await pause(700)
      expect(a.line.requests).toEqual([])
    })
  })

  describe('first contact', () => {
    const samples = (board) => {
      board.tasks.add({ title: 'sample' })
      board.tags.push('sample')
      board.name = 'Sample'
    }

    test('an empty remote takes the local state; a new device takes the remote, with only its edits on top', async () => {
      const { open, join } = await setUp(create())
      const a = await join({ before: (board) => (board.name = board.add('theirs').title) })
      const b = open({ before: samples, offline: true })
      b.board.add('before ready')
      await b.saved.ready
      b.board.tags.push('after ready')
      await b.saved.dispose()
      const later = await join({ before: samples, storage: b.storage })
      await a.sync.now()
      expect([a.ids(), [...a.board.tags], a.board.name]).toEqual([
        ['theirs', 'before ready'],
        ['after ready'],
        'theirs',
      ])
      expect(later.snapshot()).toEqual(a.snapshot())
    })

    test('of devices that find it empty together, one gives the sample data and all give their edits', async () => {
      const { open } = await setUp(create())
      const devices = [0, 1, 2].map(() => open({ before: samples }))
      devices.forEach((device, number) => device.board.tags.push(`edit ${number}`))
      await Promise.all(devices.map((device) => device.sync.now()))
      await syncAll(...devices)
      expect(Array.from<string>(devices[0].board.tags).sort()).toEqual([
        'edit 0',
        'edit 1',
        'edit 2',
        'sample',
      ])
      expect(devices[0].board.tasks.size).toBe(1)
      for (const device of devices) expect(device.snapshot()).toEqual(devices[0].snapshot())
    })

    async function saveWithNoRemote() {
      const local = openTab(undefined, { before: (board) => board.add('seeded') })
      await local.saved.ready
      local.board.add('saved')
      local.board.notes = 'local notes'
      local.board.steps.push({ text: 'local step' })
      await local.saved.dispose()
      return local.storage
    }

    test('data saved before there was a remote is merged in', async () => {
      const { open, join } = await setUp(create())
      const a = await join({ before: (board) => (board.name = board.add('theirs').title) })
      const b = open({ storage: await saveWithNoRemote(), offline: true })
      await b.saved.ready
      await expect(b.saved.clear()).rejects.toMatchObject({ code: 'unsynced' })
      b.board.rename('saved', 'edited since')
      b.line.offline = false
      await syncAll(b, a)
      expect(a.snapshot()).toMatchObject({
        name: 'theirs',
        notes: 'local notes',
        tasks: [{ id: 'theirs' }, { id: 'seeded' }, { id: 'saved', title: 'edited since' }],
        steps: [{ text: 'local step' }],
      })
      expect([b.snapshot(), b.conflicts]).toEqual([a.snapshot(), []])
    })

    test('a first upload whose answer was lost is not merged in again', async () => {
      const { open, join } = await setUp(create())
      const line = new Line()
      const lost = line.loseNextAnswer()
      const a = open({ storage: await saveWithNoRemote(), line })
      await lost
      const b = await join()
      b.board.tasks.delete('saved')
      await b.sync.now()
      line.offline = false
      await syncAll(a, b)
      expect([a.ids(), b.ids()]).toEqual([['seeded'], ['seeded']])
    })

    test('a remote that lost its data takes the local state again', async () => {
      const { backend, join } = await setUp(create())
      const a = await join()
      a.board.add('synced')
      await a.sync.now()
      a.line.offline = true
      a.board.add('pending')
      await backend.wipe()
      a.line.offline = false
      await a.sync.now()
      expect((await join()).ids()).toEqual(['synced', 'pending'])
    })

    test('edits made while the app ran without its remote are sent when it has one again', async () => {
      const { join } = await setUp(create())
      const a = await join()
      await a.saved.dispose()
      const local = openTab(undefined, { storage: a.storage })
      local.board.add('meanwhile')
      await local.saved.dispose()
      await join({ storage: a.storage })
      expect((await join()).ids()).toEqual(['meanwhile'])
    })
  })

  describe('app versions', () => {
    test('an older client is told that it is outdated, and its edits go through once it is upgraded', async () => {
      const { backend, join } = await setUp(create())
      const old = await join({ before: (board) => board.add('shared') })
      old.line.offline = true
      old.board.tasks.get('shared').done = true
      await backend.upgrade(V2)
      const fresh = await join(V2)
      fresh.board.tasks.get('shared').title = 'from version 2'
      await fresh.sync.now()

      old.line.offline = false
      await expect(old.sync.now()).rejects.toMatchObject({ code: 'outdated' })
      old.board.name = 'named while outdated'
      await old.saved.flush()
      expect([old.saved.status, old.sync.status, old.sync.pending]).toEqual(['outdated', 'error', 2])
      await old.saved.dispose()

      const upgraded = await join({ ...V2, storage: old.storage })
      await fresh.sync.now()
      expect(fresh.snapshot()).toMatchObject({
        heading: 'named while outdated',
        tasks: [{ id: 'shared', title: 'from version 2', state: 'closed' }],
      })
      expect(upgraded.snapshot()).toEqual(fresh.snapshot())
    })

    test('a change set whose answer was lost before an upgrade is not applied again after it', async () => {
      const { backend, join } = await setUp(create())
      const old = await join()
      const lost = old.line.loseNextAnswer()
      old.board.add('once')
      await lost
      old.board.add('unsent')
      await old.saved.dispose()
      await backend.upgrade(V2)
      const fresh = await join(V2)
      fresh.board.tasks.delete('once')
      await fresh.sync.now()
      await syncAll(await join({ ...V2, storage: old.storage }), fresh)
      expect(fresh.ids()).toEqual(['unsent'])
    })
  })

  describe('tabs', () => {
    test('one talks to the remote for all, and another takes over when it closes', async () => {
      const { open, join } = await setUp(create())
      const first = open()
      const tabs = [first, open({ storage: first.storage }), open({ storage: first.storage })]
      tabs.forEach((tab, number) => tab.board.add(`from ${number}`))
      await syncAll(...tabs)
      const other = await join()
      expect(other.ids()).toHaveLength(3)
      const talkers = () => tabs.filter((tab) => tab.line.requests.length > 0)
      expect(talkers()).toHaveLength(1)
      expect(tabs.map((tab) => tab.sync.status)).toEqual(['synced', 'synced', 'synced'])

      const [leader] = talkers()
      await leader.saved.dispose()
      const rest = tabs.filter((tab) => tab !== leader)
      rest[0].board.add('after')
      other.board.name = 'from afar'
      await expect.poll(other.ids).toContain('after')
      await expect.poll(() => rest.map((tab) => tab.board.name)).toEqual(['from afar', 'from afar'])
      expect(talkers()).toHaveLength(2)
    })

    test('every tab sees the status, the queue and the rejections', async () => {
      const { join } = await setUp(create())
      const leader = await join({ before: (board) => board.add('one') })
      const follower = await join({ storage: leader.storage })
      leader.line.offline = true
      follower.board.rename('one', TOO_LONG)
      await expect(follower.sync.now()).rejects.toMatchObject({ code: 'offline' })
      for (const { sync } of [leader, follower]) expect([sync.status, sync.pending]).toEqual(['offline', 1])
      leader.line.offline = false
      await follower.sync.now()
      expect([follower.board.tasks.get('one').title, follower.sync.rejected.length]).toEqual(['one', 1])
      follower.sync.dismiss()
      await expect.poll(() => leader.sync.rejected).toEqual([])
    })

    test('clear() refuses while edits are unsynced; then it detaches every tab and leaves the remote', async () => {
      const { join } = await setUp(create())
      const leader = await join()
      const follower = await join({ storage: leader.storage })
      leader.board.add('synced')
      await leader.sync.now()
      leader.line.offline = true
      leader.board.add('unsynced')
      await leader.saved.flush()
      await expect(follower.saved.clear()).rejects.toMatchObject({ code: 'unsynced' })
      expect(leader.ids()).toEqual(['synced', 'unsynced'])

      await follower.saved.clear({ force: true })
      await expect.poll(leader.ids).toEqual([])
      leader.line.offline = false
      leader.line.requests = []
      leader.board.add('after log-out')
      await expect.poll(follower.ids).toEqual(['after log-out'])
      for (const { sync, line } of [leader, follower]) {
        await expect(sync.now()).rejects.toMatchObject({ code: 'detached' })
        expect([sync.status, sync.pending, line.requests]).toEqual(['offline', 0, []])
        expect(sync.error?.code).toBe('detached')
      }
      expect((await join()).ids()).toEqual(['synced'])
    })

    test('signing in after clear() brings the data back', async () => {
      const { join } = await setUp(create())
      const a = await join({ before: (board) => (board.name = board.add('kept').title) })
      await a.saved.clear()
      expect([a.ids(), a.board.name]).toEqual([[], ''])
      await a.saved.dispose()
      const again = await join({ storage: a.storage })
      expect([again.ids(), again.board.name]).toEqual([['kept'], 'kept'])
    })

    test('a restored backup syncs as an edit', async () => {
      const { join } = await setUp(create())
      const a = await join({ before: (board) => board.add('old') })
      const backup = await a.saved.export()
      a.board.add('new')
      await a.sync.now()
      await a.saved.import(backup)
      await a.sync.now()
      expect((await join()).ids()).toEqual(['old'])
    })
  })
})
