// What users of other sync libraries have reported.
import { reaction } from 'mobx'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { BACKENDS } from './backends.js'
import { TOO_LONG, V2 } from './board.js'
import { setUp, syncAll } from './devices.js'

describe.each(Object.entries(BACKENDS))('%s', (_, create) => {
  async function twoDevices() {
    const world = await setUp(create())
    const a = await world.join({ before: (board) => ['one', 'two'].forEach((id) => board.add(id)) })
    return { ...world, a, b: await world.join() }
  }

  test('a pull on reconnect does not revert queued edits, not even for a moment', async () => {
    const { a, b } = await twoDevices()
    a.line.offline = true
    a.board.rename('one', 'queued')
    a.board.tasks.delete('two')
    a.board.add('three')
    const seen: string[] = []
    reaction(
      () => [...a.board.tasks].map((task) => task.title).join(),
      (titles) => seen.push(titles),
    )
    b.board.rename('one', 'theirs')
    b.board.add('four')
    await b.sync.now()
    a.line.offline = false
    await syncAll(a, b)
    expect(seen).toEqual(['queued,four,three'])
    expect(b.snapshot()).toEqual(a.snapshot())
  })

  test('one rejected write does not jam the queue', async () => {
    const { a, b } = await twoDevices()
    a.line.offline = true
    a.board.add('before')
    a.board.rename('one', TOO_LONG)
    a.board.add('behind')
    a.board.rename('two', 'also behind')
    a.line.offline = false
    await syncAll(a, b)
    expect([...b.board.tasks].map((task) => task.title)).toEqual(['one', 'also behind', 'before', 'behind'])
    expect(a.snapshot()).toEqual(b.snapshot())
    expect([a.sync.status, a.sync.pending, a.sync.rejected.length]).toEqual(['synced', 0, 1])
  })

  test('an offline edit does not revive a deleted record', async () => {
    const { a, b } = await twoDevices()
    a.line.offline = true
    a.board.rename('one', 'edited offline')
    b.board.tasks.delete('one')
    await b.sync.now()
    a.line.offline = false
    await syncAll(a, b)
    expect([a.ids(), b.ids(), a.sync.rejected]).toEqual([['two'], ['two'], []])
    expect(a.conflicts).toHaveLength(1)
    expect(JSON.stringify(a.conflicts)).toContain('edited offline')
  })

  test('a device whose clock is a year ahead does not always win', async () => {
    const { a, b } = await twoDevices()
    onTestFinished(() => void vi.useRealTimers())
    const aYearAhead = async (work) => {
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 365 * 86_400_000 })
      await work()
      vi.useRealTimers()
    }
    b.line.offline = true
    b.board.name = 'right clock, synced last'
    await aYearAhead(() => ((a.board.name = 'wrong clock'), a.sync.now()))
    b.line.offline = false
    await syncAll(b, a)
    expect([a.board.name, b.board.name]).toEqual(['right clock, synced last', 'right clock, synced last'])
  })

  test('pending edits are still there after a reload, and after an app upgrade', async () => {
    const { backend, open, join, a } = await twoDevices()
    a.line.offline = true
    a.board.name = 'offline'
    a.board.tasks.get('one').done = true
    await a.saved.dispose()

    const reloaded = open({ storage: a.storage, offline: true })
    await reloaded.saved.ready
    expect([reloaded.board.name, reloaded.sync.pending]).toEqual(['offline', 2])
    reloaded.board.add('three')
    await reloaded.saved.dispose()

    const upgraded = open({ ...V2, storage: a.storage, offline: true })
    await upgraded.saved.ready
    expect([upgraded.board.heading, upgraded.sync.pending]).toEqual(['offline', 3])
    await backend.upgrade(V2)
    upgraded.line.offline = false
    await upgraded.sync.now()
    expect((await join(V2)).snapshot()).toMatchObject({
      heading: 'offline',
      tasks: [{ id: 'one', state: 'closed' }, { id: 'two', state: 'open' }, { id: 'three' }],
    })
  })
})
