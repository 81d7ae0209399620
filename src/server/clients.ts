import type { Address, Rejection } from '../sync/remotes/protocol.js'
import type { Operator } from '../store/config.js'
import type { Issue } from '../store/errors.js'
import { defined } from '../store/invariant.js'
import { Refused } from './answers.js'
import type { Sql } from './database.js'
import { positionOf } from './log.js'

/** Who asks, about which document, and what they may do. */
export interface Caller extends Address {
  readonly operator: Operator | undefined
  readonly canWrite: boolean
}

/** What the server remembers of one client of one document. */
export interface ClientState {
  /** Its last change set that was applied or rejected. */
  readonly counter: number
  readonly hasRejections: boolean
}

/** An operator's id as the tables hold it; empty for none. */
export function operatorText(operator: Operator | undefined): string {
  return operator?.id == null ? '' : JSON.stringify(String(operator.id as string))
}

/** What is known of the caller's client id, if anything. It refuses one that is another operator's. */
export async function readClient(sql: Sql, caller: Caller): Promise<ClientState | undefined> {
  const [row] = await sql<ClientState & { operator: string }>(
    `SELECT operator, counter::float8,
       EXISTS (SELECT FROM statekeep_rejections WHERE document = $1 AND client = $2) AS "hasRejections"
     FROM statekeep_clients WHERE document = $1 AND id = $2`,
    [caller.document, caller.client],
  )
  if (!row || row.operator === operatorText(caller.operator)) return row
  throw new Refused(
    'foreignClient',
    'This client id belongs to another user. Sign in as that user, or clear() the local data',
  )
}

/** Like `readClient`, but an id that nobody has used becomes the caller's. */
export async function claimClient(sql: Sql, caller: Caller): Promise<ClientState> {
  const known = await readClient(sql, caller)
  if (known) return known
  await sql('INSERT INTO statekeep_clients VALUES ($1, $2, $3) ON CONFLICT DO NOTHING', [
    caller.document,
    caller.client,
    operatorText(caller.operator),
  ])
  return defined(await readClient(sql, caller), 'the row of a client that was just added')
}

/** Records, in the transaction that has their effects, that change sets up to `counter` are dealt with. */
export async function recordProgress(
  sql: Sql,
  { document, client }: Caller,
  counter: number,
  rejected: readonly Rejection[] = [],
): Promise<void> {
  await sql('UPDATE statekeep_clients SET counter = $3 WHERE document = $1 AND id = $2', [
    document,
    client,
    counter,
  ])
  if (rejected.length === 0) return
  await sql('INSERT INTO statekeep_rejections SELECT $1, $2, * FROM unnest($3::bigint[], $4::text[])', [
    document,
    client,
    rejected.map((rejection) => rejection.counter),
    rejected.map((rejection) => JSON.stringify(rejection.issues)),
  ])
}

/** Drops the rejections that the client has seen. */
export async function forgetRejections(
  sql: Sql,
  { document, client }: Caller,
  settled: number,
): Promise<void> {
  await sql('DELETE FROM statekeep_rejections WHERE document = $1 AND client = $2 AND counter <= $3', [
    document,
    client,
    settled,
  ])
}

/** The client's rejections above `settled` and up to `counter`. */
export async function readRejections(
  sql: Sql,
  { document, client }: Caller,
  settled: number,
  counter: number,
): Promise<Rejection[]> {
  const rows = await sql<{ counter: number; issues: string }>(
    `SELECT counter::float8, issues FROM statekeep_rejections
     WHERE document = $1 AND client = $2 AND counter > $3 AND counter <= $4 ORDER BY counter`,
    [document, client, settled, counter],
  )
  return rows.map((row) => ({ counter: row.counter, issues: JSON.parse(row.issues) as Issue[] }))
}

/** The client's last counter before its first change set after `cursor`, if the log has one. */
export async function counterAt(
  sql: Sql,
  { document, client }: Caller,
  cursor: string,
): Promise<number | undefined> {
  const [next] = await sql<{ counter: number }>(
    `SELECT counter::float8 FROM statekeep_log
     WHERE document = $1 AND client = $2 AND position > $3 ORDER BY position LIMIT 1`,
    [document, client, positionOf(cursor)],
  )
  return next && next.counter - 1
}
