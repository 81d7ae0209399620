import type { ChangeList, Document } from '../document/index.js'
import type { PersistError } from '../store/errors.js'
import type { Json, JsonObject } from '../store/json.js'
import { PluginKind, type Plugin } from '../store/plugin.js'
import type { Fold } from './log/fold.js'
import type { Tab } from './tab.js'

/** A feature that keeps data of its own beside the log, in one call of `persist`. */
export interface TabExtension {
  /** Why some of its data is not saved. It shows as `saved.error`, and `flush()` rejects with it. */
  readonly error: PersistError | undefined
  /** Takes each of the store's change sets, and adds it to the log when it may. Until then it is in `outgoing.held`. */
  add(changes: ChangeList, label: string | undefined): void
  /** Makes one attempt to save its data, and gives the log all that it can. It never rejects. */
  flush(): Promise<void>
  /** Saves its data for a document that is about to be the first stored state. It never rejects. */
  seed(document: Document): Promise<void>
  /** `ready` waits for this, once the store is loaded. It never rejects. */
  load(): Promise<void>
  /** The store has been brought in line with the log. */
  shown(): void
  /** The log's phase or ledger may have changed. */
  changed(): void
  /** Another tab has posted a message. */
  hear(message: Json): void
  /** `sync.now()` was called, and waits for this too. It never rejects. */
  syncNow(): Promise<void>
  /** Whether it has data that the remote lacks. */
  isUnsynced(): Promise<boolean>
  /** Calls `erase` at once, which erases the log, and then erases its own data. */
  clear(erase: () => Promise<void>): Promise<void>
  /** Some tab has erased the data. */
  forget(): void
  /** The keys that it adds to a backup of a fold. */
  export(fold: Fold): Promise<JsonObject>
  /** Checks and saves its keys of a backup, and then calls `replace`, which puts the backup's state in place. */
  import(backup: Record<string, unknown>, document: Document, replace: () => Promise<void>): Promise<void>
  /** Lets go. It never rejects. */
  close(): Promise<void>
}

/** Makes a feature's extension for each call of `persist`. */
export interface TabExtender extends Plugin {
  extend(tab: Tab): TabExtension
}

/** A feature attaches one to `everyTree` when it is first used. */
export const tabExtenders = /* @__PURE__ */ new PluginKind<TabExtender>()
