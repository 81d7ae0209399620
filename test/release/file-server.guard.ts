// Files beside the released server: on its database, and from a new client.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { expect, inject, onTestFinished, test } from 'vitest'
import { createPGlite, createPostgres } from './backends.js'
import { listen } from './http.js'
import { loadLibrary } from './library.js'

const PHOTO = { id: 'p1', name: 'a.txt', type: 'text/plain', size: 5 }

async function startServer(build, database) {
  const { createSyncHandler, Store, State } = loadLibrary(inject('apps')[build])
  const errors = []
  const handler = createSyncHandler({
    store: class extends Store.with({ photo: State.byVal }) {},
    database,
    authorize: () => ({ canWrite: true }),
    onError: (error) => errors.push(error),
    fileGraceMs: 24 * 60 * 60 * 1000,
  })
  onTestFinished(() => handler.close())
  const origin = await listen(handler, build)

  function send(action, body?, type = 'application/json') {
    const query = new URLSearchParams({
      protocol: 1,
      action,
      document: 'd',
      version: 1,
      client: 'c',
      file: PHOTO.id,
    })
    const text = typeof body === 'object' ? JSON.stringify(body) : body
    return fetch(
      `${origin}/?${query}`,
      body && { method: 'POST', headers: { 'content-type': type }, body: text },
    )
  }
  async function setPhoto(counter, value) {
    const changeSets = [{ counter, changes: [{ op: 'set', path: ['photo'], value }] }]
    expect(await (await send('push', { settled: counter - 1, changeSets })).json()).toMatchObject({ counter })
  }
  return { handler, errors, send, setPhoto }
}

test.each([
  ['PGlite', createPGlite],
  ['PostgreSQL', createPostgres],
])(
  'on %s, a released server starts and writes beside one that keeps files',
  async (_name, createDatabase) => {
    const database = await createDatabase()
    const running = await startServer('released', database)
    await running.send('create', { counter: 1, state: { data: { photo: PHOTO } } })

    const today = await startServer('today', database)
    await today.send('fileStart', PHOTO)
    await today.send('filePart', 'hello', 'application/octet-stream')
    async function statusAfter(hours) {
      await today.handler.sweepFiles()
      await database.query(`UPDATE statekeep_files SET idle_since = idle_since - $1 * interval '1 hour'`, [
        hours,
      ])
      await today.handler.sweepFiles()
      return (await today.send('file')).status
    }
    expect(await statusAfter(100)).toBe(200)

    const restarted = await startServer('released', database)
    await restarted.setPhoto(2, null)
    expect(await statusAfter(23)).toBe(200)
    // A reference that comes and goes through released servers starts the grace period again.
    await running.setPhoto(3, PHOTO)
    await restarted.setPhoto(4, null)
    expect(await statusAfter(23)).toBe(200)
    expect(await (await today.send('file')).text()).toBe('hello')
    expect(await statusAfter(2)).toBe(404)
    expect([running, today, restarted].flatMap(({ errors }) => errors)).toEqual([])
  },
)

test('against a released server, a file gets a clear error and waits, and all else syncs', async () => {
  const database = await createPGlite()
  const libraries = {
    released: loadLibrary(inject('apps').released),
    today: loadLibrary(inject('apps').today),
  }
  const handlers = {}
  for (const [build, { createSyncHandler, Store, State, types }] of Object.entries(libraries)) {
    const store = class extends Store.with({ title: types.str, photo: State.byVal }) {}
    handlers[build] = createSyncHandler({ store, database, authorize: () => ({ canWrite: true }) })
    onTestFinished(() => handlers[build].close())
  }
  let deployed = 'released'
  const url = await listen((request) => handlers[deployed](request))

  const { Store, types, persist, memoryStorage, syncRemote } = libraries.today
  const { fileField } = createRequire(join(inject('apps').today, 'library.js'))('statekeep/files')
  class Album extends Store.with({ title: types.str, photo: fileField() }) {}
  async function openDevice(input) {
    const album = new Album()
    const remote = syncRemote({ url })
    const saved = persist(album, { name: 'album', storage: memoryStorage(), remote, onError() {} })
    onTestFinished(() => saved.dispose())
    await saved.ready
    Object.assign(album, input)
    await saved.sync.now()
    return album
  }

  const laptop = await openDevice({ title: 'Holiday', photo: new File(['hello'], 'a.txt') })
  const unsupported = { code: 'filesUnsupported', message: expect.stringContaining('does not keep files') }
  await expect.poll(() => laptop.photo.error).toMatchObject(unsupported)
  const phone = await openDevice({})
  expect([phone.title, phone.photo.name]).toEqual(['Holiday', 'a.txt'])
  await expect(phone.photo.blob()).rejects.toMatchObject(unsupported)

  deployed = 'today'
  await expect.poll(() => laptop.photo.status, { timeout: 60_000 }).toBe('synced')
  expect(await (await phone.photo.blob()).text()).toBe('hello')
})
