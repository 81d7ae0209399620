import { Refused } from './answers.js'
import type { Database, Sql } from './database.js'
import { checkEncoding } from './encoding.js'

/** The statements that lead to each format of the tables. Released steps never change. */
const STEPS = [
  [
    `CREATE TABLE statekeep_format (version integer PRIMARY KEY)`,
    `CREATE TABLE statekeep_documents (
      name text PRIMARY KEY,
      app_version integer NOT NULL,
      cursor text NOT NULL,
      snapshot_cursor text NOT NULL,
      snapshot_parts integer NOT NULL,
      snapshot_size integer NOT NULL,
      log_size integer NOT NULL
    )`,
    `CREATE TABLE statekeep_snapshots (
      document text REFERENCES statekeep_documents ON DELETE CASCADE,
      part integer,
      text text NOT NULL,
      PRIMARY KEY (document, part)
    )`,
    `CREATE TABLE statekeep_log (
      document text REFERENCES statekeep_documents ON DELETE CASCADE,
      position bigint,
      follows text NOT NULL,
      cursor text NOT NULL,
      client text NOT NULL,
      counter bigint NOT NULL,
      changes text NOT NULL,
      PRIMARY KEY (document, position)
    )`,
    `CREATE TABLE statekeep_clients (
      document text,
      id text,
      operator text NOT NULL,
      counter bigint NOT NULL DEFAULT 0,
      PRIMARY KEY (document, id)
    )`,
    `CREATE TABLE statekeep_rejections (
      document text REFERENCES statekeep_documents ON DELETE CASCADE,
      client text,
      counter bigint,
      issues text NOT NULL,
      PRIMARY KEY (document, client, counter)
    )`,
    `CREATE TABLE statekeep_uploads (
      document text,
      client text,
      part integer,
      upload text NOT NULL,
      text text NOT NULL,
      received timestamptz NOT NULL DEFAULT now(),
      PRIMARY KEY (document, client, part)
    )`,
  ],
]

/** Creates the tables or brings them up to date. Servers that start together take turns. */
export function prepareTables(database: Database): Promise<void> {
  return database.transaction('write', async (sql) => {
    await checkEncoding(sql)
    await sql(`SELECT pg_advisory_xact_lock(hashtext('statekeep_format'))`)
    const found = await formatOf(sql)
    if (found > STEPS.length) {
      throw new Refused(
        'serverOutdated',
        `The tables have format ${found}, and this server knows only up to ${STEPS.length}. Upgrade Statekeep on the server`,
      )
    }
    for (let version = found + 1; version <= STEPS.length; version++) {
      for (const statement of STEPS[version - 1]) await sql(statement)
      await sql('INSERT INTO statekeep_format VALUES ($1)', [version])
    }
  })
}

async function formatOf(sql: Sql): Promise<number> {
  const tables = await sql(
    `SELECT FROM pg_class WHERE relname = 'statekeep_format' AND pg_table_is_visible(oid)`,
  )
  if (tables.length === 0) return 0
  const [{ version }] = await sql<{ version: number }>('SELECT max(version) AS version FROM statekeep_format')
  return version
}
