import { Document, migrate, type ChangeList, type DocumentState, type Migrations } from '../document/index.js'
import { defined } from '../store/invariant.js'
import { Refused } from './answers.js'
import type { Cache } from './cache.js'
import type { Sql } from './database.js'
import { CheckedDocument, type RuleSettings } from './checked-document.js'
import {
  append,
  PAGE_SIZE,
  positionOf,
  readLog,
  readSnapshot,
  restart,
  writeSnapshot,
  type Accepted,
  type Head,
} from './log.js'
import { dropTombstones } from './tombstones.js'

/** The handler's options that a write needs, with their defaults filled in. */
export interface WriteSettings extends RuleSettings {
  readonly version: number
  readonly migrations: Migrations | undefined
  readonly compactAfter: number
}

/** A document in memory, and the cursor that it is at. */
export interface LoadedDocument {
  readonly checked: CheckedDocument
  cursor: string
  dispose(): void
}

/**
 * One write transaction on one document, whose version row is locked. It takes the document out of the
 * cache when it first needs it, and `returnToCache` puts it back once the transaction has committed.
 */
export class DocumentWrite {
  private loaded: LoadedDocument | undefined

  constructor(
    readonly sql: Sql,
    /** The version row as it stands now; undefined if the document does not exist. */
    public head: Head | undefined,
    private readonly cache: Cache<LoadedDocument>,
    private readonly settings: WriteSettings,
  ) {}

  /** Replaces the stored document with one of the app's version. */
  async migrate(): Promise<void> {
    const { version, migrations } = this.settings
    const head = this.requireHead()
    const stored = await readDocument(this.sql, head)
    let text
    try {
      const { document } = migrate(stored, head.appVersion, version, migrations)
      text = JSON.stringify(document.toState())
    } catch (cause) {
      const message = `The server could not migrate the document from version ${head.appVersion} to ${version}`
      throw new Refused('internal', message, { cause })
    }
    await dropTombstones(this.sql, head.name)
    this.head = await restart(this.sql, { ...head, appVersion: version }, text)
  }

  /** The document at the head: from the cache, with what other servers wrote since, or from the database. */
  async load(): Promise<CheckedDocument> {
    if (this.loaded) return this.loaded.checked
    const head = this.requireHead()
    const cached = this.cache.take(head.name)
    this.loaded = cached
    if (cached && (await this.catchUp(cached, head))) return cached.checked

    const checked = this.hold(await readDocument(this.sql, head), head.cursor)
    await checked.tombstones.load(this.sql, head.name)
    return checked
  }

  /** Builds live stores for a document, in place of any that this write had loaded. */
  hold(document: Document, cursor: string): CheckedDocument {
    const checked = new CheckedDocument(this.settings, document)
    this.loaded?.dispose()
    this.loaded = { checked, cursor, dispose: () => checked.dispose() }
    return checked
  }

  /** Stores change sets that the loaded document has accepted, and their tombstones. */
  async save(client: string, sets: readonly Accepted[]): Promise<void> {
    const { sql } = this
    const loaded = defined(this.loaded, 'a loaded document to save')
    const stateText = () => JSON.stringify(loaded.checked.state())
    let head = this.requireHead()
    if (sets.some((set) => set.changes.length > PAGE_SIZE)) {
      head = await restart(sql, head, stateText())
    } else {
      head = await append(sql, head, client, sets)
      // Waiting until the log outweighs the snapshot keeps the cost per edit the same at any size.
      if (head.logSize >= Math.max(head.snapshotSize, this.settings.compactAfter)) {
        head = await writeSnapshot(sql, head, stateText(), head.snapshotCursor)
      }
    }
    this.head = head
    await loaded.checked.tombstones.save(sql, head.name, positionOf(head.cursor))
    loaded.cursor = head.cursor
  }

  /** Keeps the loaded document for the next write. Call it after the transaction has committed. */
  returnToCache(): void {
    const { loaded } = this
    if (!loaded) return
    const head = this.requireHead()
    const size = head.snapshotSize + head.logSize + loaded.checked.tombstones.size
    this.cache.put(head.name, loaded, size)
  }

  /** Drops the loaded document after a failure, since it may hold changes that the database has not. */
  discard(): void {
    this.loaded?.dispose()
  }

  private requireHead(): Head {
    return defined(this.head, 'the document to exist')
  }

  /** Brings a cached document to the head. It gives false if the log no longer reaches back that far. */
  private async catchUp(cached: LoadedDocument, head: Head): Promise<boolean> {
    const isReplayed = await replay(this.sql, head, cached.cursor, (sets) => cached.checked.follow(sets))
    if (!isReplayed) return false
    if (cached.cursor !== head.cursor) await cached.checked.tombstones.load(this.sql, head.name)
    cached.cursor = head.cursor
    return true
  }
}

/** Hands over the log from a cursor to the head, page by page. It gives false if the log is not there. */
async function replay(
  sql: Sql,
  head: Head,
  from: string,
  onPage: (sets: ChangeList[]) => void,
): Promise<boolean> {
  let cursor = from
  while (cursor !== head.cursor) {
    const rows = await readLog(sql, head, cursor)
    if (!rows) return false
    onPage(rows.map((row) => JSON.parse(row.changes) as ChangeList))
    cursor = defined(rows.at(-1), 'a row in a page of the log').cursor
  }
  return true
}

/** The stored document at its head: the snapshot, with the log applied. */
export async function readDocument(sql: Sql, head: Head): Promise<Document> {
  const document = new Document(JSON.parse(await readSnapshot(sql, head)) as DocumentState)
  const isWhole = await replay(sql, head, head.snapshotCursor, (sets) => {
    for (const set of sets) document.apply(set)
  })
  if (isWhole) return document
  throw new Error(`The log of the document "${head.name}" has a gap. Restore statekeep_log from a backup`)
}
