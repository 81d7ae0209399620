import { splitIntoParts } from '../sync/remotes/protocol.js'
import { defined } from '../store/invariant.js'
import { CHANNEL, type Sql } from './database.js'
import { padded, unpadded } from './exact-text.js'

/** A document's version row. Each write locks it, which puts the log in one order. */
export interface Head {
  readonly name: string
  readonly appVersion: number
  readonly cursor: string
  readonly snapshotCursor: string
  readonly snapshotParts: number
  readonly snapshotSize: number
  /** The size of the log since the snapshot. */
  readonly logSize: number
}

/** One accepted change set, as JSON text. */
export interface Accepted {
  readonly counter: number
  readonly changes: string
}

/** The counter of a change set that the server made. Its row names no client. */
export const BY_SERVER = 0

/** One row of the log. */
export interface LogRow extends Accepted {
  readonly follows: string
  readonly cursor: string
  readonly client: string
}

/** About how much text a page of the log holds. A longer change set travels inside a snapshot. */
export const PAGE_SIZE = 1_000_000
const PAGE_ROWS = 1000
/** What a row weighs beside its changes. */
const ROW_SIZE = 100

// The random tail tells a cursor from one that a wiped or restored database gave for the same position.
function cursorAt(position: number): string {
  return `${position}.${crypto.randomUUID().slice(-12)}`
}

/** The position in the log that a cursor names; -1 if the text is not a cursor. */
export function positionOf(cursor: string): number {
  const match = /^(\d{1,15})\./.exec(cursor)
  return match ? Number(match[1]) : -1
}

/** Reads a document's version row, and with `lock` holds it until the transaction ends. */
export async function readHead(sql: Sql, name: string, lock = false): Promise<Head | undefined> {
  const [row] = await sql<Omit<Head, 'name'>>(
    `SELECT app_version AS "appVersion", cursor, snapshot_cursor AS "snapshotCursor",
       snapshot_parts AS "snapshotParts", snapshot_size AS "snapshotSize", log_size AS "logSize"
     FROM statekeep_documents WHERE name = $1 ${lock ? 'FOR UPDATE' : ''}`,
    [name],
  )
  return row && { name, ...row }
}

/** Makes a version row that still needs its snapshot. It gives nothing if the document exists. */
export async function createHead(sql: Sql, name: string, appVersion: number): Promise<Head | undefined> {
  const made = await sql(
    `INSERT INTO statekeep_documents VALUES ($1, $2, $3, $3, 0, 0, 0) ON CONFLICT DO NOTHING RETURNING name`,
    [name, appVersion, cursorAt(0)],
  )
  return made.length > 0 ? readHead(sql, name) : undefined
}

/** The next page of the log, or nothing if the log does not go on from this cursor. */
export async function readLog(sql: Sql, head: Head, cursor: string): Promise<LogRow[] | undefined> {
  if (cursor === head.cursor) return []
  const position = positionOf(cursor)
  const rows = await sql<LogRow>(
    `SELECT follows, cursor, ${padded('client')}, counter::float8, changes FROM (
       SELECT *, sum(octet_length(changes)) OVER (ORDER BY position) - octet_length(changes) AS earlier
       FROM statekeep_log WHERE document = $1 AND position > $2 AND position <= $3
     ) AS page WHERE earlier < $4 ORDER BY position`,
    [head.name, position, position + PAGE_ROWS, PAGE_SIZE],
  )
  if (rows[0]?.follows !== cursor) return undefined
  return rows.map((row) => ({ ...row, client: unpadded(row.client) }))
}

/** Parts `from` up to, but not including, `to` of the snapshot's text. */
export async function readSnapshot(sql: Sql, head: Head, from = 0, to = head.snapshotParts): Promise<string> {
  const rows = await sql<{ text: string }>(
    `SELECT ${padded('text')} FROM statekeep_snapshots
     WHERE document = $1 AND part >= $2 AND part < $3 ORDER BY part`,
    [head.name, from, to],
  )
  return rows.map((row) => unpadded(row.text)).join('')
}

/** Adds change sets to the log of a locked document. */
export async function append(sql: Sql, head: Head, client: string, sets: readonly Accepted[]): Promise<Head> {
  const position = positionOf(head.cursor)
  const cursors = sets.map((_, index) => cursorAt(position + index + 1))
  const cursor = defined(cursors.at(-1), 'a change set to append')
  const logSize = sets.reduce((size, set) => size + set.changes.length + ROW_SIZE, head.logSize)
  await sql(
    `WITH added AS (
       INSERT INTO statekeep_log
       SELECT $1, $2::bigint + place, follows, cursor, CASE counter WHEN ${BY_SERVER} THEN '' ELSE $3 END, counter, changes
       FROM unnest($4::text[], $5::text[], $6::bigint[], $7::text[])
         WITH ORDINALITY AS sets (follows, cursor, counter, changes, place)
     )
     UPDATE statekeep_documents SET cursor = $8, log_size = $9 WHERE name = $1
     RETURNING pg_notify($10, cursor || ' ' || name)`,
    [
      head.name,
      position,
      client,
      [head.cursor, ...cursors.slice(0, -1)],
      cursors,
      sets.map((set) => set.counter),
      sets.map((set) => set.changes),
      cursor,
      logSize,
      CHANNEL,
    ],
  )
  return { ...head, cursor, logSize }
}

/** Stores the state at the head as the snapshot, and keeps only the log after the cursor `keepAfter`. */
export async function writeSnapshot(sql: Sql, head: Head, text: string, keepAfter: string): Promise<Head> {
  const { name, appVersion, cursor } = head
  const parts = splitIntoParts(text)
  // The parts below 0 are the tombstones, which outlast compaction.
  await sql('DELETE FROM statekeep_snapshots WHERE document = $1 AND part >= 0', [name])
  for (const [index, part] of parts.entries()) {
    await sql('INSERT INTO statekeep_snapshots VALUES ($1, $2, $3)', [name, index, part])
  }
  await sql('DELETE FROM statekeep_log WHERE document = $1 AND position <= $2', [name, positionOf(keepAfter)])
  await sql(
    `UPDATE statekeep_documents SET app_version = $2, cursor = $3, snapshot_cursor = $3,
       snapshot_parts = $4, snapshot_size = $5, log_size = 0 WHERE name = $1
     RETURNING pg_notify($6, cursor || ' ' || name)`,
    [name, appVersion, cursor, parts.length, text.length, CHANNEL],
  )
  return {
    ...head,
    snapshotCursor: cursor,
    snapshotParts: parts.length,
    snapshotSize: text.length,
    logSize: 0,
  }
}

/** Replaces a locked document with a state that its log does not lead to. Every client then starts anew. */
export function restart(sql: Sql, head: Head, text: string): Promise<Head> {
  const cursor = cursorAt(positionOf(head.cursor) + 1)
  return writeSnapshot(sql, { ...head, cursor }, text, cursor)
}
