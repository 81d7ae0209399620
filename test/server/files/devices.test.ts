import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { expect, onTestFinished, test } from 'vitest'
import { startServer, useDatabase } from '../support.js'
import { Album } from './album.js'
import { hashOf, randomFile } from './support.js'

const held = useDatabase('PostgreSQL')
const start = (options = {}) => startServer({ store: Album, database: held.database, ...options })

async function openDevice({ url, document }, user = 'editor', fetch?) {
  const album = new Album()
  const remote = syncRemote({ url, headers: { 'x-user': user }, fetch })
  const saved = persist(album, { name: document, storage: memoryStorage(), remote, onError() {} })
  onTestFinished(() => saved.dispose())
  await saved.sync.now()
  return { album, sync: () => saved.sync.now() }
}

function attach({ album }, size) {
  const file = randomFile(size)
  album.photo = new File([file.bytes], 'a.png')
  return file.hash
}

async function photoOnNewDevice(server) {
  const { album } = await openDevice(server, 'viewer')
  const blob = await album.photo.blob()
  return hashOf(await blob.bytes())
}

test('a file of 100 MB reaches another device', async () => {
  const server = await start()
  const laptop = await openDevice(server)
  const hash = attach(laptop, 100_000_000)
  await laptop.sync()
  await expect.poll(() => laptop.album.photo.status, { timeout: 100_000 }).toBe('synced')
  expect(await photoOnNewDevice(server)).toBe(hash)
})

test("a file over the server's limit gets a clear error, and holds up nothing", async () => {
  const server = await start({ maxBytes: 10 })
  const laptop = await openDevice(server)
  attach(laptop, 11)
  await expect.poll(() => laptop.album.photo.error?.message).toContain('takes at most 10')
  const hash = attach(laptop, 10)
  await laptop.sync()
  expect(await photoOnNewDevice(server)).toBe(hash)
})

/** Lets the grace period run out for a file that the server's document does not name. */
async function expire({ handler }, { id }) {
  await handler.sweepFiles()
  await held.database.query(`UPDATE statekeep_files SET idle_since = idle_since - interval '31 days'`)
  await handler.sweepFiles()
  const { rows } = await held.database.query('SELECT state FROM statekeep_files WHERE id = $1', [id])
  expect(rows).toEqual([{ state: 'deleted' }])
}

test('a reference that returns after the grace period brings its file back', async () => {
  const server = await start()
  const laptop = await openDevice(server)
  const hash = attach(laptop, 10)
  const { photo } = laptop.album
  await expect.poll(() => photo.status).toBe('synced')
  laptop.album.photo = null
  await laptop.sync()
  await expire(server, photo)

  laptop.album.photo = photo
  await laptop.sync()
  expect(await photoOnNewDevice(server)).toBe(hash)
})

test('a reference that is pushed long after its file went up brings the file back', async () => {
  const server = await start()
  let canPush = true
  const flakyFetch = (url, init) =>
    canPush || !url.includes('action=push') ? fetch(url, init) : Promise.reject(new TypeError('offline'))
  const laptop = await openDevice(server, 'editor', flakyFetch)
  canPush = false
  const hash = attach(laptop, 10)
  await expect.poll(() => laptop.album.photo.status).toBe('synced')
  await expire(server, laptop.album.photo)

  canPush = true
  await laptop.sync()
  expect(await photoOnNewDevice(server)).toBe(hash)
})
