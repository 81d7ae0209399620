// Vite runs a changed module again without ending what its last run began. It gives the module a new
// address, `file?t=<time>`, which shows in the call stack and tells a hot reload from a second store.
import { when } from 'mobx'
import type { PersistError } from '../store/errors.js'
import type { StoreNode } from '../store/store-node.js'
import type { TabLog } from './log/tab-log.js'
import type { Persistence } from './persistence.js'

/** One `persist` call, as the call that replaces it sees it. */
interface PersistCall {
  readonly name: string
  readonly node: StoreNode
  readonly log: TabLog
  readonly saved: Persistence
  stopSyncing(): void
}

/** For each module in a call stack, the time of its last hot reload, or 0. */
type ModuleTimes = ReadonlyMap<string, number>

function modulesInStack(): ModuleTimes {
  const frames = new Error().stack?.matchAll(/(https?:\/\/[^\s?]+)(\?\S*)?:\d+:\d+/g) ?? []
  const timeIn = (query = '') => Number(/[?&]t=(\d{13})\b/.exec(query)?.[1] ?? 0)
  return new Map(Array.from(frames, ([, file, query]) => [file, timeIn(query)]))
}

class HotReloads {
  private readonly calls = new Map<PersistCall, ModuleTimes>()

  /**
   * Call before a store is bound. If a reloaded module persists the same store again, this disposes of its
   * earlier call, since two would each save every edit. The promise says when that has flushed.
   */
  release(
    name: string,
    node: StoreNode,
    onError: (error: PersistError) => void,
  ): Promise<unknown> | undefined {
    const earlier = this.replacedBy(name, modulesInStack()).filter((call) => call.node === node)
    if (earlier.length === 0) return undefined
    return Promise.all(earlier.map(({ saved }) => saved.dispose().catch(onError)))
  }

  /**
   * Notes a call, which takes over the remote from those that it replaces. Their stores go on saving, as
   * other tabs would, since modules that were not reloaded may still edit them.
   */
  takeOver(call: PersistCall): void {
    const modules = modulesInStack()
    if (modules.size === 0) return
    const earlier = this.replacedBy(call.name, modules)
    this.calls.set(call, modules)
    // If the new code cannot load the data, the old goes on until the next reload.
    call.saved.ready.then(
      () => earlier.forEach((each) => this.retire(each, call)),
      () => {},
    )
  }

  /** Forgets a call that has been disposed of. */
  forget(saved: Persistence): void {
    for (const call of this.calls.keys()) if (call.saved === saved) this.calls.delete(call)
  }

  /** The calls under this name that came through an older copy of one of these modules. */
  private replacedBy(name: string, modules: ModuleTimes): PersistCall[] {
    const isOlder = (times: ModuleTimes) => [...times].some(([file, time]) => time < (modules.get(file) ?? 0))
    return [...this.calls]
      .filter(([call, times]) => call.name === name && isOlder(times))
      .map(([call]) => call)
  }

  /** Stops an old call's syncing, as soon as nothing depends on it. */
  private retire(old: PersistCall, successor: PersistCall): void {
    // With another storage, such as a new `memoryStorage()`, only the old call can send what it has queued.
    const sharesQueue = old.log.fold.ledger?.client === successor.log.fold.ledger?.client
    when(
      () => sharesQueue || !old.saved.sync?.pending,
      () => old.stopSyncing(),
    )
  }
}

/** Hands over between the `persist` calls of a module that is reloaded, in development. */
export const hotReloads = process.env.NODE_ENV === 'production' ? undefined : new HotReloads()
