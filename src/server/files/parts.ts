import { Refused } from '../answers.js'
import type { Sql } from '../database.js'

/**
 * Keeps the bytes of files outside the database, as S3 does. It is given parts of at most 1 MiB, each under
 * a random UUID that is written once.
 */
export interface FileStore {
  /** Stores the bytes. They must be durable when it returns or resolves. */
  put(key: string, bytes: Uint8Array<ArrayBuffer>): unknown
  /** The bytes that were put under the key. */
  get(key: string): StoredBytes | Promise<StoredBytes>
  /** Deletes the bytes. A key that is not there must not be an error. */
  delete(key: string): unknown
}

type StoredBytes = Uint8Array | ArrayBuffer | Blob | ReadableStream | null | undefined

/** Names one file. An id means nothing outside its document. */
export interface FileKey {
  readonly document: string
  readonly id: string
}

/** A part on its way in. It has a key if its bytes are in the `files` store already. */
export interface NewPart {
  readonly bytes: Buffer<ArrayBuffer>
  readonly key?: string
}

/** How many loose parts one statement deletes, or finds for the store to delete. */
const BATCH = 100

/**
 * The bytes of files, part by part, in the database or in a `files` store.
 *
 * Every part has a row, which is written before the store is called and deleted after it. So a crash leaves
 * no bytes that the database does not know of. A row that belongs to no file is loose, and is deleted.
 */
export class Parts {
  constructor(
    private readonly sql: Sql,
    private readonly store: FileStore | undefined,
  ) {}

  /** Puts the bytes in the store, if there is one. No connection or lock is held meanwhile. */
  async prepare(bytes: Buffer<ArrayBuffer>): Promise<NewPart> {
    const { store } = this
    if (!store) return { bytes }
    const key = crypto.randomUUID()
    await this.sql(
      `INSERT INTO statekeep_file_parts (key, spared_until) VALUES ($1, now() + interval '1 hour')`,
      [key],
    )
    await callStore(() => store.put(key, bytes))
    return { bytes, key }
  }

  /** Makes a prepared part belong to a file, in the transaction that has the file locked. */
  async attach(sql: Sql, { document, id }: FileKey, part: number, { bytes, key }: NewPart): Promise<void> {
    if (key === undefined) {
      // PGlite turns a bytea parameter into text one byte at a time, which is far slower than base64.
      await sql(
        `INSERT INTO statekeep_file_parts (key, document, file, part, bytes)
         VALUES ($1, $2, $3, $4, decode($5, 'base64'))`,
        [crypto.randomUUID(), document, id, part, bytes.toString('base64')],
      )
      return
    }
    const attached = await sql(
      `UPDATE statekeep_file_parts SET document = $2, file = $3, part = $4, spared_until = NULL
       WHERE key = $1 AND spared_until > now() + interval '1 minute' RETURNING key`,
      [key, document, id, part],
    )
    if (attached.length === 0) throw new Refused('unavailable', 'Storing the part took too long. Try again')
  }

  /** Lets the next sweep delete a prepared part that was not needed. */
  async release({ key }: NewPart): Promise<void> {
    if (key === undefined) return
    await this.sql('UPDATE statekeep_file_parts SET spared_until = NULL WHERE key = $1', [key])
  }

  /** One part of a finished file, which must have `length` bytes. */
  async read({ document, id }: FileKey, part: number, length: number): Promise<Uint8Array> {
    const [row] = await this.sql<{ key: string; base64: string | null }>(
      `SELECT key, encode(bytes, 'base64') AS base64
       FROM statekeep_file_parts JOIN statekeep_files USING (document)
       WHERE document = $1 AND file = $2 AND id = $2 AND part = $3 AND state = 'stored'`,
      [document, id, part],
    )
    if (!row) throw new Refused('noFile', 'The file has just been deleted')
    const bytes = row.base64 === null ? await this.get(row.key) : Buffer.from(row.base64, 'base64')
    if (bytes.length === length) return bytes
    const cause = new Error(
      `The part ${row.key} of the file "${id}" in "${document}" has ${bytes.length} bytes, and should have ${length}. Restore it from a backup`,
    )
    throw new Refused('internal', 'The server has lost a part of the file', { cause })
  }

  /** Deletes the parts that belong to no file, until none is left or the signal aborts. One that fails holds up no other. */
  async deleteLoose(signal: AbortSignal): Promise<void> {
    const { sql, store } = this
    let failure: PromiseRejectedResult | undefined
    let lastKey = ''
    while (!signal.aborted) {
      // A server without the store leaves its parts to one that has it.
      const rows = await sql<{ key: string; isInStore: boolean }>(
        `SELECT key, bytes IS NULL AS "isInStore" FROM statekeep_file_parts
         WHERE file IS NULL AND (spared_until IS NULL OR spared_until < now()) AND ($1 OR bytes IS NOT NULL)
           AND key > $2 ORDER BY key LIMIT ${BATCH}`,
        [store !== undefined, lastKey],
      )
      if (rows.length === 0) break
      lastKey = rows[rows.length - 1].key
      const outcomes = await Promise.allSettled(
        rows.map(async ({ key, isInStore }) => {
          if (isInStore) await store?.delete(key)
        }),
      )
      const deleted = rows.filter((_, index) => outcomes[index].status === 'fulfilled').map(({ key }) => key)
      await sql('DELETE FROM statekeep_file_parts WHERE key = ANY($1::text[])', [deleted])
      failure ??= outcomes.find((outcome) => outcome.status === 'rejected')
    }
    if (failure) throw failure.reason
  }

  private async get(key: string): Promise<Uint8Array> {
    const { store } = this
    if (!store) {
      const cause = new Error('createSyncHandler: a file is in a `files` store, and that option is missing')
      throw new Refused('internal', 'The server cannot reach the file', { cause })
    }
    return callStore(async () => {
      const stored = await store.get(key)
      if (stored instanceof Uint8Array) return stored
      return new Uint8Array(await new Response(stored).arrayBuffer())
    })
  }
}

/** Cuts the parts of files loose, in the transaction that has the files locked. */
export async function detachParts(sql: Sql, document: string, ids: readonly string[]): Promise<void> {
  await sql(
    'UPDATE statekeep_file_parts SET document = NULL, file = NULL WHERE document = $1 AND file = ANY($2::text[])',
    [document, ids],
  )
}

async function callStore<T>(call: () => T | Promise<T>): Promise<T> {
  try {
    return await call()
  } catch (cause) {
    throw new Refused('unavailable', "The server's file store failed. Try again", { cause })
  }
}
