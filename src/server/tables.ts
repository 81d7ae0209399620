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

/**
 * The same for the tables of files. They count their formats apart, because a server refuses to start on
 * a later `statekeep_format` than it knows, and one that keeps no files can run beside these.
 */
const FILE_STEPS = [
  [
    `CREATE TABLE statekeep_file_format (version integer PRIMARY KEY)`,
    `CREATE TABLE statekeep_files (
      document text,
      id text,
      state text NOT NULL DEFAULT 'pending',
      owner text NOT NULL,
      name text,
      size bigint,
      parts integer NOT NULL DEFAULT 0,
      parts_digest text NOT NULL DEFAULT '',
      digest text,
      idle_since timestamptz DEFAULT now(),
      swept_cursor text,
      PRIMARY KEY (document, id)
    )`,
    `CREATE TABLE statekeep_file_parts (
      key text PRIMARY KEY,
      document text,
      file text,
      part integer,
      bytes bytea,
      spared_until timestamptz,
      UNIQUE (document, file, part),
      FOREIGN KEY (document, file) REFERENCES statekeep_files ON DELETE SET NULL
    )`,
    // Most files are compressed already, so trying it again only costs time.
    `ALTER TABLE statekeep_file_parts ALTER bytes SET STORAGE EXTERNAL`,
    `CREATE INDEX statekeep_loose_file_parts ON statekeep_file_parts (key) WHERE file IS NULL`,
  ],
]

/** Creates the tables of documents or brings them up to date. */
export function prepareTables(database: Database): Promise<void> {
  return database.transaction('write', async (sql) => {
    await checkEncoding(sql)
    await upgrade(sql, 'statekeep_format', STEPS)
  })
}

/** Creates the tables of files or brings them up to date. */
export function prepareFileTables(database: Database): Promise<void> {
  return database.transaction('write', (sql) => upgrade(sql, 'statekeep_file_format', FILE_STEPS))
}

/** Runs the steps that `formatTable` does not list yet. Servers that start together take turns. */
async function upgrade(sql: Sql, formatTable: string, steps: readonly string[][]): Promise<void> {
  await sql(`SELECT pg_advisory_xact_lock(hashtext('statekeep_format'))`)
  const found = await formatOf(sql, formatTable)
  if (found > steps.length) {
    throw new Refused(
      'serverOutdated',
      `The tables have format ${found}, and this server knows only up to ${steps.length}. Upgrade Statekeep on the server`,
    )
  }
  for (let version = found + 1; version <= steps.length; version++) {
    for (const statement of steps[version - 1]) await sql(statement)
    await sql(`INSERT INTO ${formatTable} VALUES ($1)`, [version])
  }
}

async function formatOf(sql: Sql, formatTable: string): Promise<number> {
  const tables = await sql('SELECT FROM pg_class WHERE relname = $1 AND pg_table_is_visible(oid)', [
    formatTable,
  ])
  if (tables.length === 0) return 0
  const [{ version }] = await sql<{ version: number }>(`SELECT max(version) AS version FROM ${formatTable}`)
  return version
}
