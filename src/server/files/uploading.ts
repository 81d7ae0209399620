import { createHash } from 'node:crypto'
import { defined } from '../../store/invariant.js'
import {
  FILE_CONTENT_TYPE,
  partCount,
  partLength,
  type FileStartBody,
} from '../../sync/remotes/file-protocol.js'
import { Refused } from '../answers.js'
import type { Database, Sql } from '../database.js'
import { readChunks } from '../request.js'
import { readFileRow, type FileRow } from './file-row.js'
import { detachParts, type FileKey, type NewPart, type Parts } from './parts.js'

/** A file, and the operator who sends it, as `operatorText` gives it. */
export interface Upload extends FileKey {
  readonly owner: string
}

/** Takes files in, one part at a time. Each method answers with how many parts the server holds. */
export class Uploading {
  constructor(
    private readonly database: Database,
    private readonly parts: Parts,
    private readonly maxBytes: number,
  ) {}

  /** Begins an upload, or finds how far it has got. */
  start(upload: Upload, { name, size }: FileStartBody): Promise<number> {
    const { document, id, owner } = upload
    return this.database.transaction('write', async (sql) => {
      // The empty update locks a row that is there, so that no sweep can delete it before it is read.
      await sql(
        `INSERT INTO statekeep_files (document, id, owner) VALUES ($1, $2, $3)
         ON CONFLICT (document, id) DO UPDATE SET state = statekeep_files.state`,
        [document, id, owner],
      )
      const row = defined(await readFileRow(sql, upload), 'the row of a file that was just added')
      if (row.state === 'pending') checkOwner(row, upload)
      if (row.size !== null && row.size !== size) throw otherBytes()
      if (row.state === 'stored') {
        // A device that asks still needs the file, so its grace period starts again.
        await markStored(sql, upload)
        return row.parts
      }
      this.checkSize(size)
      await sql(
        `UPDATE statekeep_files
         SET state = 'pending', owner = $3, name = coalesce(name, $4), size = $5, idle_since = now()
         WHERE document = $1 AND id = $2`,
        [document, id, owner, JSON.stringify(name), size],
      )
      if (size === 0) await markStored(sql, upload)
      return row.parts
    })
  }

  /** Stores the part in a request's body. A part that the server has already changes nothing. */
  async addPart(upload: Upload, part: number, request: Request): Promise<number> {
    const row = checkPart(await readFileRow(this.database.sql, upload), upload, part)
    if (part < row.parts) return row.parts
    this.checkSize(row.size)
    const prepared = await this.parts.prepare(await readPart(request, partLength(row.size, part)))
    try {
      const parts = await this.database.transaction('write', (sql) =>
        this.commitPart(sql, upload, part, row.size, prepared),
      )
      if (parts === undefined) throw otherBytes()
      return parts
    } finally {
      await this.parts.release(prepared)
    }
  }

  /**
   * Adds a part to its file, and gives the count of parts. If the part ends a file that was deleted once and had
   * other bytes, it gives nothing: throwing would roll back the dropping of those parts.
   */
  private async commitPart(sql: Sql, upload: Upload, part: number, size: number, prepared: NewPart) {
    const { document, id } = upload
    // Another request may have come first while the body was read.
    const row = checkPart(await readFileRow(sql, upload, true), upload, part)
    if (row.size !== size) throw otherBytes()
    if (part < row.parts) return row.parts

    const digest = createHash('sha256').update(row.partsDigest).update(prepared.bytes).digest('hex')
    const isLast = part + 1 === partCount(size)
    if (isLast && row.digest !== null && row.digest !== digest) {
      await markDeleted(sql, document, [id])
      return undefined
    }
    await this.parts.attach(sql, upload, part, prepared)
    await sql(
      'UPDATE statekeep_files SET parts = $3, parts_digest = $4, idle_since = now() WHERE document = $1 AND id = $2',
      [document, id, part + 1, digest],
    )
    if (isLast) await markStored(sql, upload)
    return part + 1
  }

  private checkSize(size: number): void {
    if (size <= this.maxBytes) return
    throw new Refused('tooLarge', `The file has ${size} bytes, and the server takes at most ${this.maxBytes}`)
  }
}

/** Drops the bytes of locked files, and keeps what is needed to know them again. */
export async function markDeleted(sql: Sql, document: string, ids: readonly string[]): Promise<void> {
  await detachParts(sql, document, ids)
  await sql(
    `UPDATE statekeep_files SET state = 'deleted', name = NULL, parts = 0, parts_digest = ''
     WHERE document = $1 AND id = ANY($2::text[])`,
    [document, ids],
  )
}

/** A finished file counts as in use until a sweep finds otherwise. */
async function markStored(sql: Sql, { document, id }: FileKey): Promise<void> {
  await sql(
    `UPDATE statekeep_files SET state = 'stored', digest = parts_digest, idle_since = NULL, swept_cursor = NULL
     WHERE document = $1 AND id = $2`,
    [document, id],
  )
}

/** Refuses a part that neither is the next one nor has been stored. */
function checkPart(row: FileRow | undefined, upload: Upload, part: number): FileRow & { size: number } {
  if (!row || row.size === null || row.state === 'deleted') {
    throw new Refused('missingParts', 'The server has no upload of this file. Start it again')
  }
  if (row.state === 'pending') checkOwner(row, upload)
  const count = partCount(row.size)
  if (part >= count) throw new Refused('tooLarge', `A file of ${row.size} bytes has only ${count} parts`)
  if (part > row.parts)
    throw new Refused('missingParts', `The server needs part ${row.parts} of the file next`)
  return { ...row, size: row.size }
}

function checkOwner(row: FileRow, { owner }: Upload): void {
  if (row.owner !== owner) throw new Refused('foreignFile', 'Another user is uploading the file with this id')
}

function otherBytes(): Refused {
  return new Refused('fileExists', 'This id belongs to a file with other bytes. Attach the file anew')
}

/** Reads a body that must have `length` bytes, and stops as soon as it has more. */
async function readPart(request: Request, length: number): Promise<Buffer<ArrayBuffer>> {
  // A page of another site cannot send this type without asking first, so cookies alone write nothing.
  if (request.headers.get('content-type') !== FILE_CONTENT_TYPE) {
    throw new Refused('contentType', `Content-Type must be ${FILE_CONTENT_TYPE}`)
  }
  const chunks = await readChunks(
    request,
    length,
    `This part of the file must have ${length} bytes, and has more`,
  )
  const received = chunks.reduce((sum, chunk) => sum + chunk.length, 0)
  if (received < length) {
    throw new Refused(
      'malformed',
      `This part of the file must have ${length} bytes, and has ${received}. Check that no body parser in front of the handler reads it as text`,
    )
  }
  // `Buffer.concat` may give a view of memory that other buffers share, which a store must not see.
  const bytes = Buffer.alloc(length)
  let offset = 0
  for (const chunk of chunks) {
    bytes.set(chunk, offset)
    offset += chunk.length
  }
  return bytes
}
