import { StatekeepError } from '../store/errors.js'
import { Refused } from './answers.js'
import type { Sql } from './database.js'

/**
 * Refuses a database that is not UTF-8: a character that it cannot store would hold up a device's
 * queue for good.
 */
export async function checkEncoding(sql: Sql): Promise<void> {
  const [{ name, encoding, hasTables }] = await sql<{ name: string; encoding: string; hasTables: boolean }>(
    `SELECT current_database() AS name, current_setting('server_encoding') AS encoding,
       to_regclass('statekeep_format') IS NOT NULL AS "hasTables"`,
  )
  if (encoding === 'UTF8') return
  // SQL_ASCII keeps the bytes that it is given, so the documents that are there already are whole.
  if (encoding === 'SQL_ASCII' && hasTables) return
  const cause = new StatekeepError(
    'databaseEncoding',
    `createSyncHandler: the database "${name}" has the encoding ${encoding}, and must be UTF-8. Make one with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0, and move any data with pg_dump`,
  )
  throw new Refused('unavailable', `The server's database has the encoding ${encoding}, and must be UTF-8`, {
    cause,
  })
}

/**
 * Reports a wrong encoding before any request comes. A database that is out of reach is left to the
 * first request.
 */
export async function reportEncoding(sql: Sql, report: (error: unknown) => void): Promise<void> {
  try {
    await checkEncoding(sql)
  } catch (error) {
    const cause = error instanceof Refused ? error.cause : undefined
    if (cause instanceof StatekeepError) report(cause)
  }
}
