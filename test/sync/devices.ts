import { getSnapshot } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { onTestFinished } from 'vitest'
import { listen } from './backends.js'
import { Board } from './board.js'

export const isWrite = (request: Request) => request.method !== 'GET'
export const isStream = (request: Request) => request.url.includes('action=events')

/** What lies between one device and the backend. `intercept` stands in for the network while it is set. */
export class Line {
  requests: Request[] = []
  intercept?: (request: Request, pass: () => Promise<Response>) => Promise<Response> | Response
  private cut = new AbortController()

  constructor(private readonly carry: (request: Request) => Promise<Response> = fetch) {}

  set offline(offline: boolean) {
    if (offline) this.cut.abort(new TypeError('fetch failed'))
    else if (this.cut.signal.aborted) this.cut = new AbortController()
  }

  fetch = async (url: string, init: RequestInit) => {
    const signal = AbortSignal.any([init.signal!, this.cut.signal])
    const request = new Request(url, { ...init, signal })
    this.requests.push(request)
    signal.throwIfAborted()
    const pass = () => this.carry(new Request(url, { ...init, signal }))
    return this.intercept ? this.intercept(request, pass) : pass()
  }

  /** The next write reaches the backend, its answer is lost, and the device is offline from then on. */
  loseNextAnswer(): Promise<void> {
    return new Promise((resolve) => {
      this.intercept = async (request, pass) => {
        const response = await pass()
        if (!isWrite(request) || !response.ok) return response
        this.intercept = undefined
        this.offline = true
        resolve()
        throw new TypeError('fetch failed')
      }
    })
  }
}

/** Opens a tab. Give it another's `storage` for a second tab of that profile, or a later visit. */
export function openTab(remoteOf, options: any = {}) {
  const {
    store: Class = Board,
    storage = memoryStorage(),
    line = new Line(),
    before,
    offline,
    ...rest
  } = options
  const { remote: remoteOptions, ...persistOptions } = rest
  const board = new Class()
  before?.(board)
  if (offline !== undefined) line.offline = offline
  const errors: any[] = []
  const conflicts: any[] = []
  const saved = persist(board, {
    name: 'board',
    storage,
    remote: remoteOf?.({ fetch: line.fetch, ...remoteOptions }),
    onError: (error) => errors.push(error),
    onConflict: (conflict) => conflicts.push(conflict),
    ...persistOptions,
  })
  onTestFinished(() => saved.dispose())
  return {
    ...{ board, saved, storage, line, errors, conflicts },
    sync: saved.sync!,
    ids: (): string[] => [...board.tasks].map((task) => task.id),
    snapshot: () => getSnapshot(board),
  }
}

/** Serves a backend over HTTP. `open` gives a tab at once, and `join` one that has synced. */
export async function setUp(create) {
  const backend = await create
  const url = await listen((request) => backend.handle(request))
  const open = (options?) => openTab((own) => backend.remote({ url, ...own }), options)
  const join = async (options?) => {
    const tab = open(options)
    await tab.sync.now()
    return tab
  }
  return { backend, url, open, join }
}

/** Syncs each device until all have everything. */
export async function syncAll(...tabs) {
  for (const tab of [...tabs, ...tabs]) await tab.sync.now()
}

export const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))
