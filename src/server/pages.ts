import {
  PROTOCOL,
  type LogPage,
  type Page,
  type PullQuery,
  type SnapshotPage,
} from '../sync/remotes/protocol.js'
import type { Json } from '../store/json.js'
import { counterAt, readRejections, type Caller, type ClientState } from './clients.js'
import type { Sql } from './database.js'
import { readLog, readSnapshot, type Head, type LogRow } from './log.js'

type Content =
  | Pick<LogPage, 'kind' | 'cursor' | 'entries'>
  | Pick<SnapshotPage, 'kind' | 'cursor' | 'part' | 'parts' | 'text'>

/** What comes after a client's cursor. The document must not change while `sql` reads it. */
export async function readPage(
  sql: Sql,
  head: Head,
  caller: Caller,
  client: ClientState | undefined,
  query: PullQuery,
): Promise<Page> {
  const content = await readContent(sql, head, caller, query)
  const behind = content.cursor !== head.cursor
  let counter = client?.counter ?? 0
  // A page that stops short of the head confirms only those of the client's change sets that it has reached.
  if (client && behind) counter = (await counterAt(sql, caller, content.cursor)) ?? counter
  return {
    statekeep: PROTOCOL,
    ...content,
    counter,
    rejected: client?.hasRejections ? await readRejections(sql, caller, query.settled, counter) : [],
    more: behind || (content.kind === 'snapshot' && content.part + 1 < content.parts),
    canWrite: caller.canWrite,
  }
}

/** A page of the log if that goes on from the client's cursor, and otherwise a part of the snapshot. */
async function readContent(sql: Sql, head: Head, caller: Caller, query: PullQuery): Promise<Content> {
  const { cursor, snapshot, part: wanted = 0 } = query
  if (cursor !== undefined && snapshot === undefined) {
    const rows = await readLog(sql, head, cursor)
    if (rows) {
      const entries = rows.map((row) => toEntry(row, caller))
      return { kind: 'log', cursor: rows.at(-1)?.cursor ?? cursor, entries }
    }
  }
  const { snapshotCursor, snapshotParts: parts } = head
  const part = snapshot === snapshotCursor && wanted < parts ? wanted : 0
  return {
    kind: 'snapshot',
    cursor: snapshotCursor,
    part,
    parts,
    text: await readSnapshot(sql, head, part, part + 1),
  }
}

/** Only the caller's own change sets carry their counter. */
function toEntry(row: LogRow, caller: Caller): LogPage['entries'][number] {
  const changes = JSON.parse(row.changes) as Json[]
  return row.client === caller.client ? { changes, counter: row.counter } : { changes }
}
