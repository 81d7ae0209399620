import { checkState, Document, type ChangeList, type DocumentState } from '../document/index.js'
import {
  PROTOCOL,
  type Page,
  type PullQuery,
  type PushAnswer,
  type PushBody,
  type CreateBody,
  type Rejection,
} from '../sync/remotes/protocol.js'
import { messageOf, type Issue } from '../store/errors.js'
import { Refused } from './answers.js'
import { Cache, type CacheLimits } from './cache.js'
import { claimClient, forgetRejections, readClient, recordProgress, type Caller } from './clients.js'
import type { Database, Sql } from './database.js'
import { DocumentWrite, type LoadedDocument, type WriteSettings } from './document-write.js'
import { BY_SERVER, createHead, readHead, writeSnapshot, type Accepted, type Head } from './log.js'
import { readPage } from './pages.js'

/** The handler's options that concern documents, with their defaults filled in. */
interface DocumentSettings extends WriteSettings {
  readonly cache: Required<CacheLimits>
  /** Called in a write's transaction with the JSON that it stores. */
  onWrite(sql: Sql, caller: Caller, texts: readonly string[]): Promise<void>
  /** Called with each new cursor, once it is committed. */
  onCommit(document: string, cursor: string): void
}

/** What became of the change sets of one push. */
interface PushResult {
  readonly accepted: Accepted[]
  readonly rejected: Rejection[]
  /** The counter of the last change set that was dealt with. */
  counter: number
}

const READ_ONLY: Issue[] = [
  { path: [], code: 'forbidden', message: 'this user may read the document, but not change it' },
]

/** Reads and writes the documents of one handler. */
export class Documents {
  private readonly cache: Cache<LoadedDocument>
  /** For each document with a write under way, a promise that resolves when its last waiting write ends. */
  private readonly queues = new Map<string, Promise<unknown>>()

  constructor(
    private readonly database: Database,
    private readonly settings: DocumentSettings,
  ) {
    this.cache = new Cache(settings.cache)
  }

  /** The page that follows the caller's cursor. */
  async pull(caller: Caller, query: PullQuery): Promise<Page> {
    const { database } = this
    let known = false
    const page = await database.transaction('read', async (sql): Promise<Page | undefined> => {
      const client = await readClient(sql, caller)
      const head = await readHead(sql, caller.document)
      known = !!client
      if (!head) return { statekeep: PROTOCOL, kind: 'empty', canWrite: caller.canWrite }
      return this.needsMigration(head) ? undefined : readPage(sql, head, caller, client, query)
    })
    // Edits made offline from here on are this operator's, whoever signs in next.
    if (!known && caller.canWrite) await claimClient(database.sql, caller)
    if (page) return page
    // The document needs a migration, which even an empty write makes.
    await this.write(caller, () => Promise.resolve())
    return this.pull(caller, query)
  }

  /** Applies or rejects each change set that has not been seen before. */
  push(caller: Caller, body: PushBody): Promise<PushAnswer> {
    return this.write(caller, async (write) => {
      const { sql } = write
      if (!write.head)
        throw new Refused('noDocument', 'The document does not exist. Pull, and then create it')
      const client = await claimClient(sql, caller)
      if (client.hasRejections) await forgetRejections(sql, caller, body.settled)

      const { accepted, rejected, counter } = await applyUnseen(write, caller, body, client.counter)
      if (accepted.length > 0) {
        await write.save(caller.client, accepted)
        const texts = accepted.map((set) => set.changes)
        await this.settings.onWrite(sql, caller, texts)
      }
      if (counter > client.counter) await recordProgress(sql, caller, counter, rejected)

      const state = { counter, hasRejections: client.hasRejections || rejected.length > 0 }
      const page =
        body.cursor === undefined ? undefined : await readPage(sql, write.head, caller, state, body)
      return { statekeep: PROTOCOL, counter, page }
    })
  }

  /** Gives a document its first state, unless it has one. */
  create(caller: Caller, body: CreateBody): Promise<PushAnswer> {
    return this.write(caller, async (write) => {
      const { sql } = write
      const head = write.head ? undefined : await createHead(sql, caller.document, this.settings.version)
      const client = await claimClient(sql, caller)
      if (!head) return { statekeep: PROTOCOL, counter: client.counter }

      const text = JSON.stringify(readState(body.state))
      const checked = write.hold(new Document(JSON.parse(text) as DocumentState), head.cursor)
      const issues = checked.admitAll(caller.operator)
      if (issues.length > 0) {
        throw new Refused('rejected', "The first state breaks the document's rules", { issues })
      }
      write.head = await writeSnapshot(sql, head, text, head.cursor)
      await this.settings.onWrite(sql, caller, [text])
      await recordProgress(sql, caller, body.counter)
      return { statekeep: PROTOCOL, counter: body.counter }
    })
  }

  /** Empties the cache. */
  close(): void {
    this.cache.clear()
  }

  /** Runs `work` with the document locked and migrated. Writers wait here, where they hold no connection. */
  private write<T>({ document }: Caller, work: (write: DocumentWrite) => Promise<T>): Promise<T> {
    const earlier = this.queues.get(document) ?? Promise.resolve()
    const result = earlier.then(() => this.runTransaction(document, work))
    const leaveQueue = () => {
      if (this.queues.get(document) === done) this.queues.delete(document)
    }
    const done = result.then(leaveQueue, leaveQueue)
    this.queues.set(document, done)
    return result
  }

  private async runTransaction<T>(name: string, work: (write: DocumentWrite) => Promise<T>): Promise<T> {
    let write: DocumentWrite | undefined
    let cursorBefore: string | undefined
    try {
      const result = await this.database.transaction('write', async (sql) => {
        const head = await readHead(sql, name, true)
        cursorBefore = head?.cursor
        write = new DocumentWrite(sql, head, this.cache, this.settings)
        if (head && this.needsMigration(head)) await write.migrate()
        return work(write)
      })
      write?.returnToCache()
      const head = write?.head
      if (head && head.cursor !== cursorBefore) this.settings.onCommit(name, head.cursor)
      return result
    } catch (error) {
      write?.discard()
      throw error
    }
  }

  /** Whether the document is of an earlier version than the app. It refuses one of a later version. */
  private needsMigration({ appVersion }: Head): boolean {
    const { version } = this.settings
    if (appVersion <= version) return appVersion < version
    throw new Refused(
      'outdated',
      `The document has version ${appVersion}, and this app has ${version}. Update the app`,
    )
  }
}

/** Applies a push's change sets after `lastCounter` to the document in memory, as far as its rules allow. */
async function applyUnseen(
  write: DocumentWrite,
  caller: Caller,
  body: PushBody,
  lastCounter: number,
): Promise<PushResult> {
  const result: PushResult = { accepted: [], rejected: [], counter: lastCounter }
  const isBehind = body.cursor !== undefined && body.cursor !== write.head?.cursor
  const stopsAtConflict = caller.canWrite && body.stopAtConflict && isBehind
  for (const set of body.changeSets) {
    const { counter } = set
    if (counter <= lastCounter) continue
    // The rules must see what will be read back, and JSON text has no -0 or Infinity.
    const changes = JSON.stringify(set.changes)
    if (stopsAtConflict) {
      const checked = await write.load()
      if (checked.conflictsWith(JSON.parse(changes))) break
    }
    result.counter = counter
    if (set.changes.length === 0) continue
    if (!caller.canWrite) {
      result.rejected.push({ counter, issues: READ_ONLY })
      continue
    }

    const checked = await write.load()
    const repairs: ChangeList[] = []
    const issues = checked.admit(JSON.parse(changes), caller.operator, repairs)
    if (issues.length > 0) result.rejected.push({ counter, issues })
    else result.accepted.push({ counter, changes })
    for (const repair of repairs)
      result.accepted.push({ counter: BY_SERVER, changes: JSON.stringify(repair) })
  }
  return result
}

function readState(state: unknown): DocumentState {
  try {
    return checkState(state)
  } catch (error) {
    throw new Refused('malformed', `\`state\` is not a document: ${messageOf(error)}`)
  }
}
