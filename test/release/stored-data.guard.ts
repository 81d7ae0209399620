// The released build writes, and today's reads. What the writer showed is the value to expect.
import { describe, expect, test } from 'vitest'
import { createPGlite, createPostgres, startRestBackend, startSyncServer } from './backends.js'
import { download, openDevice } from './devices.js'
import { countRecords, useProfiles, type Tab } from './profiles.js'

const createProfile = useProfiles()

/** Edits until the database holds both a compacted snapshot and rows of the log after it. */
async function writeSnapshotAndLog(tab: Tab): Promise<void> {
  await tab.call('edit', 60)
  await tab.call('flush')
  const before = await countRecords(tab.page)
  await tab.call('fillLog')
  await expect.poll(async () => (await countRecords(tab.page)).through).toBeGreaterThan(before.through)

  await tab.call('editEveryKind')
  await tab.call('edit', 60)
  await tab.call('flush')
  const { chunks, rows } = await countRecords(tab.page)
  expect(chunks).toBeGreaterThan(1)
  expect(rows).toBeGreaterThan(1)
}

describe('IndexedDB', () => {
  test('a compacted snapshot and its log open whole, and the release opens them again', async () => {
    const profile = await createProfile()
    const released = await profile.openTab('released', { name: 'released', isFirst: true })
    await writeSnapshotAndLog(released)
    const written = await released.call('state')
    await released.page.close()
    expect(written.errors).toEqual([])
    expect(written.values.board.kinds).toMatchObject({
      password: 'secret',
      token: 'inner',
      customRef: { class: 'Wheel' },
      dict: { entries: { start: 'Date 2030-01-01T00:00:00.000Z' } },
    })

    const today = await profile.openTab('today', { name: 'today', seed: 1 })
    expect(await today.call('state')).toEqual(written)

    await writeSnapshotAndLog(today)
    const rewritten = await today.call('state')
    await today.page.close()
    const again = await profile.openTab('released', { name: 'again' })
    expect(await again.call('state')).toEqual(rewritten)
  })

  test('the rows that a closing tab left in localStorage are taken up', async () => {
    const profile = await createProfile()
    const released = await profile.openTab('released', { name: 'released', isFirst: true })
    await released.call('flush')

    // A transaction that stays busy keeps the tab's last write from committing.
    const blocker = await profile.openBlank()
    await blocker.evaluate(async () => {
      const opening = indexedDB.open('statekeep:workspace')
      await new Promise((resolve) => (opening.onsuccess = resolve))
      const log = opening.result.transaction('log', 'readwrite').objectStore('log')
      const keepBusy = () => log.count().addEventListener('success', keepBusy)
      keepBusy()
    })
    await released.call('edit', 10)
    const written = await released.call('state')
    await released.page.goto('about:blank')
    await expect.poll(() => blocker.evaluate(() => localStorage.length)).toBe(1)
    await released.page.close()
    await blocker.close()

    const today = await profile.openTab('today', { name: 'today' })
    expect(await today.call('state')).toEqual(written)
  })
})

test.each([
  ['restRemote', startRestBackend],
  ['syncRemote', async () => startSyncServer('today', await createPostgres())],
])('a queue for %s keeps its unsent and rejected edits, and is sent once', async (_kind, startBackend) => {
  const backend = await startBackend()
  const profile = await createProfile(backend)
  const released = await profile.openTab('released', { name: 'released', isFirst: true })
  await released.call('sync')
  await released.call('breakRule')
  await released.call('sync')
  await released.call('setOffline', true)
  // The backend has the first of the queued edits, and the tab does not know it.
  await released.call('edit', 5)
  await released.call('pushAndLoseAnswer')
  await writeSnapshotAndLog(released)
  const written = await released.call('state')
  const queue = await released.call('queue')
  await released.page.close()
  expect(queue.pending).toBeGreaterThan(120)
  expect(queue.rejected).toMatchObject([{ issues: [{ code: 'maxLength' }] }])

  const today = await profile.openTab('today', { name: 'today', offline: true })
  expect(await today.call('state')).toEqual(written)
  expect(await today.call('queue')).toEqual(queue)

  await today.call('setOffline', false)
  await today.call('sync')
  expect(await today.call('queue')).toEqual({ pending: 0, rejected: queue.rejected })
  expect(await today.call('state')).toEqual(written)
  expect(await download('today', backend.remote)).toEqual(written)
})

test('a backup is restored whole, and is there after a reload', async () => {
  const released = await openDevice('released', { name: 'released', isFirst: true })
  released.editEveryKind()
  released.edit(100)
  const backup = await released.exportBackup()

  const today = await openDevice('today', { name: 'today' })
  await today.importBackup(backup)
  expect(today.state()).toEqual(released.state())
  await today.close()
  const reloaded = await openDevice('today', { name: 'reloaded', storage: today.storage })
  expect(reloaded.state()).toEqual(released.state())
})

test('a REST document opens whole, and the release reads what is then written to it', async () => {
  const { remote } = await startRestBackend()
  const released = await openDevice('released', { name: 'released', isFirst: true, remote })
  await released.sync()
  released.editEveryKind()
  released.edit(100)
  await released.sync()

  const today = await openDevice('today', { name: 'today', seed: 1, remote })
  await today.sync()
  expect(today.state()).toEqual(released.state())

  today.edit(30)
  await today.sync()
  await released.sync()
  expect(released.state()).toEqual(today.state())
})

test.each([
  ['PostgreSQL', createPostgres],
  ['PGlite', createPGlite],
])('server tables in %s open whole, with their counters and rejections', async (_name, createDatabase) => {
  const database: any = await createDatabase()
  const oldServer = await startSyncServer('released', database)
  const writer = await openDevice('released', { name: 'writer', isFirst: true, remote: oldServer.remote })
  await writer.sync()
  writer.edit(60)
  writer.fillLog()
  await writer.sync()
  writer.setOffline(true)
  writer.editEveryKind()
  writer.edit(60)
  const written = writer.state()
  // The writer never hears that these were applied, and that the last was rejected.
  writer.breakRule()
  await writer.pushAndLoseAnswer()
  await writer.close()
  await oldServer.close()

  const { rows } = await database.query(
    `SELECT snapshot_size > 150000 AS compacted, log_size > 0 AS logged,
      (SELECT count(*)::int FROM statekeep_rejections) AS rejections
    FROM statekeep_documents`,
  )
  expect(rows).toEqual([{ compacted: true, logged: true, rejections: 1 }])

  const { remote } = await startSyncServer('today', database)
  expect(await download('today', remote)).toEqual(written)

  // If the server forgot the writer's counter, the repeated change sets would undo these later ones.
  const editor = await openDevice('today', { name: 'editor', seed: 1, remote })
  await editor.sync()
  editor.editEveryKind()
  await editor.sync()
  const edited = editor.state()

  const returned = await openDevice('released', { name: 'returned', storage: writer.storage, remote })
  await returned.sync()
  expect(returned.queue()).toMatchObject({ pending: 0, rejected: [{ issues: [{ code: 'maxLength' }] }] })
  expect(returned.state()).toEqual(edited)
})
