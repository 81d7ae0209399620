import { idleTimer, type Timer } from '../../sync/waiting.js'
import { Refused } from '../answers.js'
import type { Database, Sql } from '../database.js'
import { readDocument } from '../document-write.js'
import { padded, unpadded } from '../exact-text.js'
import { positionOf, readHead, type Head } from '../log.js'
import type { Parts } from './parts.js'
import { mentionedIn } from './references.js'
import { markDeleted } from './uploading.js'

const FIRST_SWEEP_MS = 60_000
const SHORTEST_PAUSE_MS = 50
const LONGEST_PAUSE_MS = 3_600_000

/** The condition that a file has been idle for the grace period, which is the statement's first parameter. */
const IS_OVERDUE = 'extract(epoch FROM now() - idle_since) * 1000 > $1::float8'

/** A finished file, as the last sweep left it. */
interface SweptFile {
  readonly id: string
  readonly isIdle: boolean
  readonly isOverdue: boolean | null
  readonly sweptCursor: string | null
}

/**
 * Deletes abandoned uploads, and the files that nothing has referred to for the grace period.
 *
 * A file's grace period starts when a sweep first finds no reference, so it is never cut short. Sweeps read
 * the stored document, so they also see what a server that knows nothing of files has written.
 */
export class Sweeper {
  private readonly closed = new AbortController()
  /** Resolves when the last sweep that was asked for has ended. */
  private idle: Promise<unknown> = Promise.resolve()
  private timer: Timer

  constructor(
    private readonly database: Database,
    private readonly parts: Parts,
    private readonly graceMs: number,
    private readonly report: (error: unknown) => void,
  ) {}

  /** Sweeps from time to time, until `close`. */
  start(): void {
    const pauseMs = Math.min(Math.max(this.graceMs / 4, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS)
    const sweepAfter = (ms: number) => {
      if (this.closed.signal.aborted) return
      this.timer = idleTimer(() => {
        void this.sweep()
          .catch((error: unknown) => this.report(causeOf(error)))
          .then(() => sweepAfter(pauseMs))
      }, ms)
    }
    sweepAfter(Math.min(pauseMs, FIRST_SWEEP_MS))
  }

  /** Sweeps once, after any sweep that is under way. */
  sweep(): Promise<void> {
    const result = this.idle.then(() => this.sweepAll())
    this.idle = result.catch(() => {})
    return result
  }

  /** Stops at the next step, and resolves when it has. */
  async close(): Promise<void> {
    this.closed.abort()
    clearTimeout(this.timer)
    await this.idle
  }

  private async sweepAll(): Promise<void> {
    const { database, graceMs } = this
    const { signal } = this.closed
    if (signal.aborted) return
    await database.transaction('write', (sql) => dropAbandoned(sql, graceMs))
    for (const document of await documentsToSweep(database.sql, graceMs)) {
      if (signal.aborted) return
      // A damaged document keeps its files, and holds up no other.
      await database
        .transaction('write', (sql) => sweepDocument(sql, document, graceMs))
        .catch((error: unknown) => this.report(causeOf(error)))
    }
    await this.parts.deleteLoose(signal)
  }
}

function causeOf(error: unknown): unknown {
  return error instanceof Refused ? (error.cause ?? error) : error
}

async function dropAbandoned(sql: Sql, graceMs: number): Promise<void> {
  const abandoned = `state = 'pending' AND ${IS_OVERDUE}`
  // The foreign key cuts the parts of these loose.
  await sql(
    `DELETE FROM statekeep_files WHERE (document, id) IN (
       SELECT document, id FROM statekeep_files WHERE ${abandoned} AND digest IS NULL FOR UPDATE SKIP LOCKED
     )`,
    [graceMs],
  )
  // These were finished once, so their digests stay.
  const rows = await sql<{ document: string; id: string }>(
    `SELECT ${padded('document')}, ${padded('id')} FROM statekeep_files
     WHERE ${abandoned} AND digest IS NOT NULL FOR UPDATE SKIP LOCKED`,
    [graceMs],
  )
  for (const { document, id } of rows) await markDeleted(sql, unpadded(document), [unpadded(id)])
}

/** The documents with files that have changed since their last sweep, or have a file to delete. */
async function documentsToSweep(sql: Sql, graceMs: number): Promise<string[]> {
  const rows = await sql<{ document: string }>(
    `SELECT DISTINCT ${padded('document')}
     FROM statekeep_files LEFT JOIN statekeep_documents ON statekeep_documents.name = document
     WHERE state = 'stored' AND (swept_cursor IS DISTINCT FROM coalesce(cursor, '') OR ${IS_OVERDUE})`,
    [graceMs],
  )
  return rows.map((row) => unpadded(row.document))
}

/** The document is locked, so no reference can come back between the search and the delete. */
async function sweepDocument(sql: Sql, document: string, graceMs: number): Promise<void> {
  const head = await readHead(sql, document, true)
  const rows = await sql<SweptFile>(
    `SELECT ${padded('id')}, idle_since IS NOT NULL AS "isIdle", ${IS_OVERDUE} AS "isOverdue",
       swept_cursor AS "sweptCursor"
     FROM statekeep_files WHERE document = $2 AND state = 'stored' FOR UPDATE`,
    [graceMs, document],
  )
  const files = rows.map((row) => ({ ...row, id: unpadded(row.id) }))
  const state = head && (await readDocument(sql, head)).toState()
  const used = mentionedIn(state?.data, new Set(idsOf(files)))
  const unused = files.filter(({ id }) => !used.has(id))
  const idle = unused.filter(({ isIdle }) => isIdle)
  const usedMeanwhile = head ? await mentionedSinceSweep(sql, head, idle) : new Set()
  const newlyIdle = unused.filter(({ id, isIdle }) => !isIdle || usedMeanwhile.has(id))
  const overdue = idle.filter(({ id, isOverdue }) => isOverdue && !usedMeanwhile.has(id))

  await sql(
    `UPDATE statekeep_files SET swept_cursor = $2, idle_since = CASE
       WHEN id = ANY($4::text[]) THEN NULL WHEN id = ANY($5::text[]) THEN clock_timestamp() ELSE idle_since END
     WHERE document = $1 AND id = ANY($3::text[])`,
    [document, head?.cursor ?? '', idsOf(files), [...used], idsOf(newlyIdle)],
  )
  if (overdue.length > 0) await markDeleted(sql, document, idsOf(overdue))
}

/** The files that the log names since their last sweep. An earlier release of the server does not note them. */
async function mentionedSinceSweep(sql: Sql, head: Head, files: readonly SweptFile[]): Promise<Set<string>> {
  if (files.length === 0) return new Set()
  const since = files.reduce((least, file) => Math.min(least, positionOf(file.sweptCursor ?? '')), Infinity)
  const rows = await sql<{ changes: string }>(
    'SELECT changes FROM statekeep_log WHERE document = $1 AND position > $2',
    [head.name, since],
  )
  const changeSets = rows.map((row): unknown => JSON.parse(row.changes))
  return mentionedIn(changeSets, new Set(idsOf(files)))
}

function idsOf(files: readonly SweptFile[]): string[] {
  return files.map(({ id }) => id)
}
