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
import { readLog, readSnapshot, type Head } from './log.js'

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
  const counter =
    (client && behind ? await counterAt(sql, caller, content.cursor) : undefined) ?? client?.counter ?? 0
  return {
    statekeep: PROTOCOL,
    ...content,
    counter,
    rejected: client?.hasRejections ? await readRejections(sql, caller, query.settled, counter) : [],
    more: behind || (content.kind === 'snapshot' && content.part + 1 < content.parts),
    canWrite: caller.canWrite,
  }
}

async function readContent(sql: Sql, head: Head, caller: Caller, query: PullQuery): Promise<Content> {
  const { cursor, snapshot, part: wanted = 0 } = query
  const rows = cursor !== undefined && snapshot === undefined && (await readLog(sql, head, cursor))
  if (rows) {
    const entries = rows.map((row) => ({
      changes: JSON.parse(row.changes) as Json[],
      ...(row.client === caller.client && { counter: row.counter }),
    }))
    return { kind: 'log', cursor: rows.at(-1)?.cursor ?? cursor, entries }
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
