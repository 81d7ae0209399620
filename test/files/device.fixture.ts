// The app of the browser tests. Its functions run in the page, in Chromium and in Firefox.
import { collectionOf, Store, types } from '../../src/index.js'
import { fileField } from '../../src/files/index.js'
import { persist, restRemote } from '../../src/persist.js'

class Issue extends Store.with({ id: types.id, title: types.str, photo: fileField() }) {}
class Tracker extends Store.with({ theme: types.str, issues: collectionOf(Issue) }) {}

/** Loads the app. An `offline` one has a remote that it cannot reach. */
export async function start(offline) {
  const fail = () => Promise.reject(new TypeError('Offline'))
  const remote = offline
    ? restRemote({ url: '/data', fetch: fail, files: { upload: fail, download: fail } })
    : undefined
  globalThis.app = new Tracker()
  globalThis.errors = []
  globalThis.saved = persist(app, { name: 'files', remote, onError: ({ code }) => errors.push(code) })
  await saved.ready
}

/** Bytes that follow from their size, and do not compress. */
function noise(size) {
  const words = new Uint32Array(Math.ceil(size / 4))
  let state = size + 1
  for (let at = 0; at < words.length; at++) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    words[at] = state ^ (state >>> 15)
  }
  return new Uint8Array(words.buffer, 0, size)
}

export const fileOf = (name, size) => new File([noise(size)], name, { type: 'image/png' })

export function attach(id, size) {
  app.issues.add({ id, title: id, photo: fileOf(id, size) })
}

/** For each issue, whether its file is `whole`, `damaged` or `none`. It throws for a file that has no bytes. */
export async function look() {
  const states = {}
  for (const { id, photo } of app.issues) {
    const bytes = photo && new Uint8Array(await (await photo.blob()).arrayBuffer())
    const isWhole = photo && indexedDB.cmp(bytes, noise(photo.size)) === 0
    states[id] = photo ? (isWhole ? 'whole' : 'damaged') : 'none'
  }
  return states
}

/** How many Blobs are on the disk. */
export async function blobCount() {
  const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
  const database = await done(indexedDB.open('statekeep-files:files'))
  const count = await done(database.transaction('blobs').objectStore('blobs').count())
  database.close()
  return count
}

/** Attaches files without end, and tells how many have been flushed. */
export async function keepAttaching(round, size) {
  for (let count = 0; ; count++) {
    attach(`${round}-${count}`, size)
    await tell({ writing: true })
    await saved.flush()
    await tell({ flushed: `${round}-${count}` })
  }
}
