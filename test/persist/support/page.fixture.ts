/* oxlint-disable typescript/unbound-method -- IndexedDB's methods are wrapped, and called with their own `this` */
import { createHistory, getSnapshot, State, Store } from 'statekeep'
import { persist } from 'statekeep/persist'

export { getSnapshot }

export class Note extends Store.with({ text: State.byVal, done: State.byBooleanVal }) {}

class Notes extends Store.with({ theme: State.byVal, notes: State.byRefArray(Note) }) {
  add(text) {
    this.notes.push(Note.create({ text }))
  }
}

const toUpper = (draft) => draft.notes.forEach((note) => (note.text = note.text.toUpperCase()))

/** The releases of the app that a tab can run. */
const releases = {
  first: {},
  second: { version: 2, migrations: { 2: toUpper } },
  broken: { version: 2, migrations: { 2: (draft) => (toUpper(draft), draft.missing.length) } },
  loose: { Class: Notes.with({ tags: State.byVal }) },
  strict: { Class: Notes.with({ tags: State.byArray }) },
}

/** The connections that the page has opened. */
export const connections = []
export const errors = []

/** Starts the app, and leaves `app`, `saved` and `undoHistory` on the window. */
export function start(release = 'first') {
  const { Class = Notes, ...options } = releases[release]
  const app = new Class()
  const saved = persist(app, { name: 'notes', onError: (error) => errors.push(error), ...options })
  Object.assign(globalThis, { app, saved, undoHistory: createHistory(app) })
  return saved.ready
}

/** What a test wants to know of the tab. */
export function look() {
  const { app, saved } = globalThis
  const notes = app.notes.map((note) => note.text)
  return { status: saved.status, code: saved.error?.code, theme: app.theme, notes }
}

const done = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

const { open } = IDBFactory.prototype
IDBFactory.prototype.open = function (...args) {
  const request = open.apply(this, args)
  request.addEventListener('success', () => connections.push(request.result))
  return request
}

/** Runs `work` on one object store, through a connection of its own. */
export async function inStore(name, work) {
  const database = await done(open.call(indexedDB, 'statekeep:notes'))
  const transaction = database.transaction(name, 'readwrite')
  const result = await done(work(transaction.objectStore(name)))
  await new Promise((resolve) => (transaction.oncomplete = resolve))
  database.close()
  return result
}

/** Every record of the database. */
export async function dump() {
  const names = ['header', 'chunks', 'log']
  const records = await Promise.all(names.map((name) => inStore(name, (store) => store.getAll())))
  return Object.fromEntries(names.map((name, index) => [name, records[index]]))
}

/** Text that does not compress. */
export function noise(length) {
  return Array.from({ length: length / 36 }, () => crypto.randomUUID()).join('')
}
