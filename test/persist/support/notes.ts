import { State, Store } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { onTestFinished } from 'vitest'

export class Note extends Store.with({ text: State.byVal, done: State.byBooleanVal }) {}

export class Notes extends Store.with({
  theme: State.byVal,
  notes: State.byRefArray(Note),
  tags: State.byArray,
}) {
  add(text) {
    this.notes.push(Note.create({ text }))
  }
}

export const texts = (app) => app.notes.map((note) => note.text)

/** Starts a tab that is disposed of when the test ends. `errors` and `conflicts` collect what it reports. */
export function start(storage, options = {}, app = new Notes()) {
  const errors = []
  const conflicts = []
  const saved = persist(app, {
    name: 'notes',
    storage,
    onError: (error) => errors.push(error),
    onConflict: (lost) => conflicts.push(lost),
    ...options,
  })
  onTestFinished(() => saved.dispose().catch(() => {}))
  return { app, saved, errors, conflicts }
}

/** Starts a tab and waits for its load. */
export async function open(storage, options = {}, app = new Notes()) {
  const tab = start(storage, options, app)
  await tab.saved.ready
  return tab
}

/** A storage that holds these notes. */
export async function storageWith(...notes) {
  const storage = memoryStorage()
  const { app, saved } = await open(storage)
  for (const text of notes) app.add(text)
  await saved.dispose()
  return storage
}

/** One tab's view of a storage. A function in `faults` stands in for that method, and gets the real one first. */
export function faulty(storage, faults = {}) {
  return {
    faults,
    connect(name, listener) {
      const connection = storage.connect(name, (message) => faults.deaf || listener(message))
      return new Proxy(connection, {
        get:
          (target, method) =>
          (...args) => {
            const real = () => target[method](...args)
            return faults[method] ? faults[method](real, ...args) : real()
          },
      })
    },
  }
}

export const failing = (name) => () => Promise.reject(new DOMException('It failed', name))

/** All that is stored under the name `notes`. */
export async function dump(storage) {
  const connection = storage.connect('notes', () => {})
  const { header } = await connection.read(Infinity)
  const view = await connection.read(0, header && JSON.parse(header).shelf)
  connection.close()
  return view
}

/** Edits until the tab has compacted the log. */
export async function compact(storage, { app, saved }) {
  const { header } = await dump(storage)
  const { theme } = app
  for (let round = 0; (await dump(storage)).header === header; round++) {
    if (round > 100) throw new Error('The log was not compacted')
    app.theme = `${round}`.repeat(30_000)
    app.theme = theme
    await saved.flush()
  }
}
