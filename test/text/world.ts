// Devices with tabs on one book, and the backend between them. Timers must be fake.
import { collectionOf, createHistory, Store, types } from 'statekeep'
import { memoryStorage, persist, restRemote, syncRemote } from 'statekeep/persist'
import { createSyncHandler } from 'statekeep/server'
import { mergedText } from 'statekeep/text'
import { vi } from 'vitest'

/** Version 0 is the app from before the field merged. Version 2 renames it. Both remotes refuse a `mark`. */
export function bookOf(version: number) {
  const text = version === 0 ? types.str : mergedText()
  class Note extends Store.with({ id: types.id, [fieldOf(version)]: text }) {}
  return class Book extends Store.with({ notes: collectionOf(Note), mark: types.int.max(0) }) {}
}

export const fieldOf = (version: number) => (version === 2 ? 'content' : 'body')

const migrations = {
  2: (draft) => {
    draft.notes = draft.notes.map(({ id, body }) => ({ id, content: body }))
  },
}

/** No request leaves the process: each device has a `fetch` of its own. */
const url = 'http://127.0.0.1/book'

function restBackend() {
  let document: string | undefined
  let revision = 0
  return {
    remote: (fetch) => restRemote({ url, fetch, pollMs: 0 }),
    handle(_url, { method, headers, body }) {
      const etag = document === undefined ? null : `"${revision}"`
      if (method === 'GET')
        return etag ? new Response(document, { headers: { etag } }) : new Response(null, { status: 404 })
      if (new Headers(headers).get('if-match') !== etag) return new Response(null, { status: 412 })
      if (JSON.parse(body).data.mark) return Response.json({ message: 'is marked' }, { status: 422 })
      document = body
      revision++
      return new Response(null, { status: 204 })
    },
  }
}

function syncBackend(database, onError) {
  const start = (version: number) =>
    createSyncHandler({
      store: bookOf(version),
      version,
      migrations: version > 1 ? migrations : undefined,
      database,
      validate: true,
      // A device that has been away gets a snapshot in place of the log.
      compactAfter: 5000,
      authorize: () => ({ operator: { id: 'member' }, canWrite: true }),
      onError,
    })
  let handler = start(1)
  return {
    remote: (fetch) => syncRemote({ url, fetch }),
    handle: (address, init) => handler(new Request(address, init)),
    async upgrade() {
      await handler.close()
      handler = start(2)
    },
    close: () => handler.close(),
  }
}

export const BACKENDS = { tabs: () => undefined, restRemote: restBackend, syncRemote: syncBackend }

let worldCount = 0

export class World {
  readonly errors: Error[] = []
  readonly backend
  readonly devices = []
  private readonly name = `book-${worldCount++}`
  private readonly requests = new Set<Promise<unknown>>()

  constructor(backend: string, database) {
    this.backend = BACKENDS[backend](database, (error) => this.errors.push(error))
  }

  get tabs() {
    return this.devices.flatMap(({ tabs }) => tabs)
  }

  addDevice() {
    const device = { storage: memoryStorage(), tabs: [], isOnline: true, version: 1 }
    this.devices.push(device)
    return device
  }

  /** Opens a tab at a position of its device. One that `isAsleep` hears of others' writes only when it writes. */
  async open(device, position: number, version = device.version, data = {}) {
    const book = bookOf(version).create(data)
    const tab = {
      device,
      book,
      version,
      isAsleep: false,
      wake: () => {},
      saved: undefined,
      history: undefined,
    }
    const connect = (name, listener) => {
      tab.wake = listener
      return device.storage.connect(name, (message) => (message || !tab.isAsleep) && listener(message))
    }
    tab.saved = persist(book, {
      name: this.name,
      version: Math.max(version, 1),
      migrations: version > 1 ? migrations : undefined,
      storage: { connect },
      remote: this.backend?.remote((address, init) => this.carry(device, address, init)),
      onError: (error) => ['rejected', 'outdated'].includes(error.code) || this.errors.push(error),
    })
    device.tabs[position] = tab
    await this.finish(tab.saved.ready)
    tab.history = createHistory(book)
    return tab
  }

  /** Closes all tabs of a device, and opens them again on its version. */
  async restart(device): Promise<void> {
    for (const { saved } of device.tabs) await this.finish(saved.dispose())
    for (const position of device.tabs.keys()) await this.open(device, position)
  }

  /** Makes the tabs of a device current, with each other and with the backend. */
  async sync(device): Promise<void> {
    const { isOnline, tabs } = device
    for (const tab of tabs) {
      tab.isAsleep = false
      tab.wake()
    }
    await this.rest()
    device.isOnline = true
    await this.finish(tabs[0].saved.sync?.now()).catch((error) => {
      if (error.code !== 'outdated' || device.version === 2) throw error
    })
    await this.rest()
    device.isOnline = isOnline
  }

  /** Waits until nothing happens any more without a timer. */
  async rest(): Promise<void> {
    do {
      await Promise.allSettled(this.requests)
      await new Promise((resolve) => setImmediate(resolve))
    } while (this.requests.size > 0)
  }

  /** Waits for a call, and moves the clock whenever nothing else is left to happen. */
  async finish<T>(call: Promise<T>): Promise<T> {
    let isSettled = false
    void Promise.allSettled([call]).then(() => (isSettled = true))
    for (let turn = 0; turn < 1200; turn++) {
      await this.rest()
      if (isSettled) return call
      vi.advanceTimersByTime(100)
    }
    throw new Error('A call never ended')
  }

  async close(): Promise<void> {
    await this.finish(Promise.allSettled(this.tabs.map(({ saved }) => saved.dispose())))
    await this.backend?.close?.()
  }

  private carry(device, address: string, init: RequestInit): Promise<Response> {
    if (!device.isOnline || address.includes('action=events'))
      return Promise.reject(new TypeError('fetch failed'))
    // Requests take turns, so that the database's timing does not decide their order.
    const request = Promise.allSettled(this.requests).then(() => this.backend.handle(address, init))
    this.requests.add(request)
    return request.finally(() => this.requests.delete(request))
  }
}
