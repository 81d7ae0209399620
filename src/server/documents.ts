import {
  checkState,
  Document,
  migrate,
  type ChangeList,
  type DocumentState,
  type Migrations,
} from '../document/index.js'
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
import { Judge, type Law } from './judge.js'
import {
  append,
  BY_SERVER,
  createHead,
  PAGE_SIZE,
  positionOf,
  readHead,
  readLog,
  readSnapshot,
  restart,
  writeSnapshot,
  type Accepted,
  type Head,
} from './log.js'
import { readPage } from './pages.js'
import { dropTombstones } from './tombstones.js'

/** The handler's options that concern documents, with their defaults filled in. */
export interface Settings extends Law {
  readonly version: number
  readonly migrations: Migrations | undefined
  readonly cache: Required<CacheLimits>
  readonly compactAfter: number
  /** Hears of each new cursor, once it is committed. */
  onCommit(document: string, cursor: string): void
}

/** One write transaction on one document. */
interface Turn {
  readonly sql: Sql
  /** The locked version row as it stands now. */
  head: Head | undefined
  /** The document in memory, and the cursor that it is at. */
  loaded: Loaded | undefined
}

interface Loaded {
  readonly judge: Judge
  cursor: string
  dispose(): void
}

const READ_ONLY: Issue[] = [
  { path: [], code: 'forbidden', message: 'this user may read the document, but not change it' },
]

/** Reads and writes the documents of one handler. */
export class Documents {
  private readonly cache: Cache<Loaded>
  private readonly queues = new Map<string, Promise<unknown>>()

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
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
    await this.write(caller, () => Promise.resolve())
    return this.pull(caller, query)
  }

  /** Applies or rejects each change set that has not been seen before. */
  push(caller: Caller, body: PushBody): Promise<PushAnswer> {
    return this.write(caller, async (turn) => {
      const { sql } = turn
      if (!turn.head) throw new Refused('noDocument', 'The document does not exist. Pull, and then create it')
      const client = await claimClient(sql, caller)
      if (client.hasRejections) await forgetRejections(sql, caller, body.settled)
      const unseen = body.changeSets.filter((set) => set.counter > client.counter)
      const accepted: Accepted[] = []
      const rejected: Rejection[] = []
      const isBehind = body.cursor !== undefined && body.cursor !== turn.head.cursor
      const mayStop = caller.canWrite && !!body.stopAtConflict && isBehind
      let reached = client.counter
      for (const set of unseen) {
        // What is judged is what will be read back: JSON text has no -0 or Infinity.
        const { counter } = set
        const changes = JSON.stringify(set.changes)
        if (mayStop && (await this.judgeOf(turn)).conflictsWith(JSON.parse(changes))) break
        reached = counter
        if (set.changes.length === 0) continue
        const repairs: ChangeList[] = []
        const issues = caller.canWrite
          ? (await this.judgeOf(turn)).admit(JSON.parse(changes), caller.operator, repairs)
          : READ_ONLY
        if (issues.length > 0) rejected.push({ counter, issues })
        else accepted.push({ counter, changes })
        for (const repair of repairs) accepted.push({ counter: BY_SERVER, changes: JSON.stringify(repair) })
      }
      if (accepted.length > 0) await this.commit(turn, caller, accepted)
      if (reached > client.counter) await recordProgress(sql, caller, reached, rejected)
      const state = { counter: reached, hasRejections: client.hasRejections || rejected.length > 0 }
      const page = body.cursor === undefined ? undefined : await readPage(sql, turn.head, caller, state, body)
      return { statekeep: PROTOCOL, counter: reached, page }
    })
  }

  /** Gives a document its first state, unless it has one. */
  create(caller: Caller, body: CreateBody): Promise<PushAnswer> {
    return this.write(caller, async (turn) => {
      const { sql } = turn
      const head = turn.head ? undefined : await createHead(sql, caller.document, this.settings.version)
      const client = await claimClient(sql, caller)
      if (!head) return { statekeep: PROTOCOL, counter: client.counter }

      const text = JSON.stringify(readState(body.state))
      const judge = this.hold(turn, new Document(JSON.parse(text) as DocumentState), head.cursor)
      const issues = judge.admitAll(caller.operator)
      if (issues.length > 0)
        throw new Refused('rejected', "The first state breaks the document's rules", { issues })
      turn.head = await writeSnapshot(sql, head, text, head.cursor)
      await recordProgress(sql, caller, body.counter)
      return { statekeep: PROTOCOL, counter: body.counter }
    })
  }

  /** Empties the cache. */
  close(): void {
    this.cache.clear()
  }

  /** Runs `work` with the document locked and migrated. Writers wait here, where they hold no connection. */
  private write<T>({ document }: Caller, work: (turn: Turn) => Promise<T>): Promise<T> {
    const result = Promise.resolve(this.queues.get(document)).then(() => this.takeTurn(document, work))
    const leave = () => void (this.queues.get(document) === done && this.queues.delete(document))
    const done = result.then(leave, leave)
    this.queues.set(document, done)
    return result
  }

  private async takeTurn<T>(name: string, work: (turn: Turn) => Promise<T>): Promise<T> {
    let turn: Turn | undefined
    let before: string | undefined
    try {
      const result = await this.database.transaction('write', async (sql) => {
        const head = await readHead(sql, name, true)
        before = head?.cursor
        turn = { sql, head, loaded: undefined }
        if (head && this.needsMigration(head)) await this.migrate(turn, head)
        return work(turn)
      })
      const { head, loaded } = turn!
      if (loaded)
        this.cache.put(name, loaded, head!.snapshotSize + head!.logSize + loaded.judge.tombstones.size)
      if (head && head.cursor !== before) this.settings.onCommit(name, head.cursor)
      return result
    } catch (error) {
      // It may hold changes that the database has not.
      turn?.loaded?.dispose()
      throw error
    }
  }

  private needsMigration({ appVersion }: Head): boolean {
    const { version } = this.settings
    if (appVersion <= version) return appVersion < version
    throw new Refused(
      'outdated',
      `The document has version ${appVersion}, and this app has ${version}. Update the app`,
    )
  }

  private async migrate(turn: Turn, head: Head): Promise<void> {
    const { version, migrations } = this.settings
    const stored = await readDocument(turn.sql, head)
    let text
    try {
      text = JSON.stringify(migrate(stored, head.appVersion, version, migrations).document.toState())
    } catch (cause) {
      const message = `The server could not migrate the document from version ${head.appVersion} to ${version}`
      throw new Refused('internal', message, { cause })
    }
    await dropTombstones(turn.sql, head.name)
    turn.head = await restart(turn.sql, { ...head, appVersion: version }, text)
  }

  /** The document at the head: from the cache, with what other servers wrote since, or from the database. */
  private async judgeOf(turn: Turn): Promise<Judge> {
    if (turn.loaded) return turn.loaded.judge
    const head = turn.head!
    const cached = (turn.loaded = this.cache.take(head.name))
    if (!cached || !(await replay(turn.sql, head, cached.cursor, (sets) => cached.judge.follow(sets)))) {
      const judge = this.hold(turn, await readDocument(turn.sql, head), head.cursor)
      await judge.tombstones.load(turn.sql, head.name)
      return judge
    }
    if (cached.cursor !== head.cursor) await cached.judge.tombstones.load(turn.sql, head.name)
    cached.cursor = head.cursor
    return cached.judge
  }

  private hold(turn: Turn, document: Document, cursor: string): Judge {
    const judge = new Judge(this.settings, document)
    turn.loaded?.dispose()
    turn.loaded = { judge, cursor, dispose: () => judge.dispose() }
    return judge
  }

  private async commit(turn: Turn, { client }: Caller, sets: readonly Accepted[]): Promise<void> {
    const { sql } = turn
    const loaded = turn.loaded!
    const stateText = () => JSON.stringify(loaded.judge.state())
    if (sets.some((set) => set.changes.length > PAGE_SIZE))
      turn.head = await restart(sql, turn.head!, stateText())
    else {
      const head = (turn.head = await append(sql, turn.head!, client, sets))
      // Waiting until the log outweighs the snapshot keeps the cost per edit the same at any size.
      if (head.logSize >= Math.max(head.snapshotSize, this.settings.compactAfter)) {
        turn.head = await writeSnapshot(sql, head, stateText(), head.snapshotCursor)
      }
    }
    await loaded.judge.tombstones.save(sql, turn.head.name, positionOf(turn.head.cursor))
    loaded.cursor = turn.head.cursor
  }
}

function readState(state: unknown): DocumentState {
  try {
    return checkState(state)
  } catch (error) {
    throw new Refused('malformed', `\`state\` is not a document: ${messageOf(error)}`)
  }
}

/** Hands over the log from `cursor` to the head, page by page. It gives false if the log is not there. */
async function replay(
  sql: Sql,
  head: Head,
  cursor: string,
  take: (sets: ChangeList[]) => void,
): Promise<boolean> {
  while (cursor !== head.cursor) {
    const rows = await readLog(sql, head, cursor)
    if (!rows) return false
    take(rows.map((row) => JSON.parse(row.changes) as ChangeList))
    cursor = rows.at(-1)!.cursor
  }
  return true
}

async function readDocument(sql: Sql, head: Head): Promise<Document> {
  const document = new Document(JSON.parse(await readSnapshot(sql, head)) as DocumentState)
  const whole = await replay(sql, head, head.snapshotCursor, (sets) =>
    sets.forEach((set) => document.apply(set)),
  )
  if (whole) return document
  throw new Error(`The log of the document "${head.name}" has a gap. Restore statekeep_log from a backup`)
}
