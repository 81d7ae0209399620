// A file on the server is in one of three states:
//
//   pending  A write has named its id, or its upload has begun. The last part leads to stored. If nothing
//            arrives for the grace period, the row goes, or back to deleted if the file was once stored.
//   stored   It is served. After the grace period without a reference, a sweep leads to deleted.
//   deleted  Its bytes are gone. A device that has the same bytes may upload it again, which leads to pending.
import type { Sql } from '../database.js'
import type { FileKey } from './parts.js'

/** What the server knows of one file. */
export interface FileRow {
  /** Only a `stored` file is served. A `deleted` one keeps its size and digest. */
  readonly state: 'pending' | 'stored' | 'deleted'
  /** The operator who may finish a pending file, as `operatorText` gives it. */
  readonly owner: string
  /** The name as JSON text. Like `size`, it is null until an upload starts. */
  readonly name: string | null
  readonly size: number | null
  /** How many parts have arrived. They arrive in order. */
  readonly parts: number
  /** A hash of those parts. */
  readonly partsDigest: string
  /** What that hash was when the file was first finished. No other bytes can ever have this id. */
  readonly digest: string | null
}

/** Reads a file's row, and with `lock` holds it until the transaction ends. */
export async function readFileRow(
  sql: Sql,
  { document, id }: FileKey,
  lock = false,
): Promise<FileRow | undefined> {
  const [row] = await sql<FileRow>(
    `SELECT state, owner, name, size::float8, parts, parts_digest AS "partsDigest", digest
     FROM statekeep_files WHERE document = $1 AND id = $2 ${lock ? 'FOR UPDATE' : ''}`,
    [document, id],
  )
  return row
}
