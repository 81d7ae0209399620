// The devices of one run, their tabs, and the network and clock between them.
import { vi } from 'vitest'
import { appOf, migrations, type Edition } from './app.js'
import { BACKENDS, type Backend } from './backends.js'

/** What a simulation runs on: the builds of the library, and a PostgreSQL pool for the sync server. */
export interface Setup {
  builds: Record<string, any>
  database: unknown
}

/** What is open when a run begins. */
export interface Layout {
  backend: keyof typeof BACKENDS
  serverBuild: string
  /** The tabs of each device. */
  devices: { build: string; edition: Edition }[][]
}

/** `lossy` delivers each write and loses its answer. */
type Connection = 'online' | 'offline' | 'lossy'

const LONGEST_WAIT_MS = 120_000
const CLOCK_STEP_MS = 100

const nextTurn = () => new Promise((resolve) => setImmediate(resolve))

let documentCount = 0

/** One visit to the app, from loading to closing. */
export class Tab {
  readonly app
  readonly board
  readonly saved
  history
  draft
  /** A tab that is asleep is not told of other tabs' writes. It finds them when it writes. */
  isAsleep = false
  /** The numbers of the steps that have reached this tab for certain. */
  readonly known = new Set<number>()
  private hearOfWrites = () => {}

  constructor(
    world: World,
    readonly device: Device,
    readonly name: string,
    readonly build: string,
    readonly edition: Edition,
    readonly library,
    data?,
  ) {
    this.app = appOf(library, edition)
    this.board = data ? this.app.Board.create(data) : new this.app.Board()
    const connect = (document, listener) => {
      this.hearOfWrites = listener
      return device.storage.connect(document, (message) => {
        if (message || !this.isAsleep) listener(message)
      })
    }
    this.saved = library.persist(this.board, {
      name: world.documentName,
      version: this.app.version,
      migrations: this.app.version > 1 ? migrations : undefined,
      storage: { connect },
      remote: world.backend?.remote(library, (url, init) => world.carry(device, url, init)),
      onConflict: () => {},
      onError(error) {
        if (!['rejected', 'outdated'].includes(error.code)) world.errors.push(error)
      },
    })
  }

  /** Whether newer code has migrated this device's storage. */
  get isBehindStorage(): boolean {
    return this.device.isMigrated && this.edition !== 'migrated'
  }

  snapshot() {
    return this.library.getSnapshot(this.board)
  }

  wake(): void {
    this.isAsleep = false
    this.hearOfWrites()
  }
}

/** One browser profile. */
export class Device {
  readonly tabs: Tab[] = []
  connection: Connection = 'online'
  isMigrated = false
  /** The numbers of the steps that are in this device's storage for certain. */
  readonly known = new Set<number>()

  constructor(
    readonly name: string,
    readonly storage,
  ) {}
}

/** Everything that runs. Timers must be fake: time passes only while a call waits for one. */
export class World {
  readonly documentName = `board-${documentCount++}`
  readonly backend: Backend | undefined
  readonly devices: Device[] = []
  /** What went to an `onError`, and should not have. */
  readonly errors: Error[] = []
  isMigrated = false
  /** The last export, which any device may import. */
  backup: { text: string; version: number } | undefined
  private readonly knownToBackend = new Set<number>()
  private readonly requests = new Set<Promise<unknown>>()

  constructor(
    private readonly setup: Setup,
    layout: Layout,
  ) {
    this.backend = BACKENDS[layout.backend]({
      library: setup.builds[layout.serverBuild],
      database: setup.database,
      onError: (error) => this.errors.push(error),
    })
  }

  get tabs(): Tab[] {
    return this.devices.flatMap((device) => device.tabs)
  }

  addDevice(): Device {
    const device = new Device('ABCDEF'[this.devices.length], this.setup.builds.today.memoryStorage())
    this.devices.push(device)
    return device
  }

  /** Opens a tab at a position of its device. */
  async open(device: Device, position: number, { build, edition }, data?): Promise<Tab> {
    const library = this.setup.builds[build]
    device.isMigrated ||= edition === 'migrated'
    const loaded = device.isMigrated ? 'migrated' : edition
    const tab = new Tab(this, device, `${device.name}${position + 1}`, build, loaded, library, data)
    device.tabs[position] = tab
    await this.finish(tab.saved.ready)
    tab.history = library.createHistory(tab.board)
    return tab
  }

  /** Closes a tab and opens another in its place. */
  async reload(tab: Tab, edition = tab.edition): Promise<Tab> {
    await this.finish(tab.saved.dispose())
    return this.open(tab.device, tab.device.tabs.indexOf(tab), { build: tab.build, edition })
  }

  /** The `fetch` of a device. There is no event stream, so only a step makes a device pull. */
  async carry(device: Device, url: string, init: RequestInit): Promise<Response> {
    const { connection } = device
    if (connection === 'offline' || url.includes('action=events')) throw new TypeError('fetch failed')
    // Requests take turns, so that the database's timing does not decide their order.
    const request = Promise.allSettled(this.requests).then(() => this.backend!.handle(url, init))
    this.requests.add(request)
    const response = await request.finally(() => this.requests.delete(request))
    if (connection === 'lossy' && init.method !== 'GET') throw new TypeError('fetch failed')
    return response
  }

  /** Makes all tabs of a device current, with each other and with the backend. */
  async sync(device: Device): Promise<void> {
    const { connection } = device
    for (const tab of device.tabs) tab.wake()
    await this.rest()
    for (const tab of device.tabs) if (tab.isBehindStorage) await this.reload(tab)
    if (!this.backend) return

    device.connection = 'online'
    try {
      await this.finish(device.tabs[0].saved.sync.now())
      addAll(this.knownToBackend, device.known)
      addAll(device.known, this.knownToBackend)
    } catch (error) {
      if (error.code !== 'outdated' || device.isMigrated) throw error
    }
    await this.rest()
    device.connection = connection
  }

  /** Waits until nothing happens any more without a timer. */
  async rest(): Promise<void> {
    await this.drain()
    for (const { tabs, known } of this.devices) {
      // The edits of a tab with older code wait in storage until newer code carries them over.
      const current = tabs.filter((tab) => !tab.isBehindStorage)
      for (const tab of current) addAll(known, tab.known)
      for (const tab of current) if (!tab.isAsleep) addAll(tab.known, known)
    }
  }

  /** Waits for a call, and moves the clock whenever nothing else is left to happen. */
  async finish<T>(call: Promise<T>): Promise<T> {
    let isSettled = false
    void Promise.allSettled([call]).then(() => (isSettled = true))
    for (let waited = 0; waited < LONGEST_WAIT_MS; waited += CLOCK_STEP_MS) {
      await this.drain()
      if (isSettled) return call
      vi.advanceTimersByTime(CLOCK_STEP_MS)
    }
    throw new Error('A call never ended')
  }

  async close(): Promise<void> {
    await this.finish(Promise.allSettled(this.tabs.map((tab) => tab.saved.dispose())))
    await this.backend?.close?.()
  }

  private async drain(): Promise<void> {
    do {
      await Promise.allSettled(this.requests)
      await nextTurn()
    } while (this.requests.size > 0)
  }
}

function addAll(target: Set<number>, source: Set<number>): void {
  for (const step of source) target.add(step)
}
