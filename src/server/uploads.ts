import type { PartBody, UploadedBody } from '../sync/remotes/protocol.js'
import { Refused } from './answers.js'
import type { Caller } from './clients.js'
import type { Sql } from './database.js'
import { padded, unpadded } from './exact-text.js'

/** Keeps one part of a long body. A client has one upload at a time, and abandoned ones last a day. */
export async function storePart(sql: Sql, { document, client }: Caller, body: PartBody): Promise<void> {
  if (body.part === 0) await sql(`DELETE FROM statekeep_uploads WHERE received < now() - interval '1 day'`)
  await sql(
    `INSERT INTO statekeep_uploads VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT (document, client, part) DO UPDATE SET upload = $4, text = $5, received = now()`,
    [document, client, body.part, body.upload, body.text],
  )
}

/** Joins the parts of an upload and deletes them. */
export async function takeUpload(
  sql: Sql,
  { document, client }: Caller,
  body: UploadedBody,
): Promise<string> {
  const { upload, parts } = body
  const rows = await sql<{ text: string }>(
    `SELECT ${padded('text')} FROM statekeep_uploads
     WHERE document = $1 AND client = $2 AND upload = $3 AND part < $4 ORDER BY part`,
    [document, client, upload, parts],
  )
  if (rows.length < parts) {
    throw new Refused(
      'missingParts',
      `The server has ${rows.length} of the upload's ${parts} parts. Send it again`,
    )
  }
  await sql('DELETE FROM statekeep_uploads WHERE document = $1 AND client = $2', [document, client])
  return rows.map((row) => unpadded(row.text)).join('')
}
