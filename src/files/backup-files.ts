// A backup has the bytes of its files under the key `files`, as base64 by id. Earlier releases pass over that key.
import type { FileInfo } from '../persist/file-transport.js'
import { messageOf, PersistError } from '../store/errors.js'
import { getKey, isPlainObject, setKey, type JsonObject } from '../store/json.js'
import { fromBase64, toBase64 } from '../types/data/base64.js'
import type { FileWithBytes } from './device-files.js'

/** A backup is one string, and engines allow none of much more than 500 million characters. */
const MOST_BYTES = 350_000_000
/** Bytes are converted in parts, so that the page gets a turn. Three bytes make four characters, with no padding. */
const PART_BYTES = 3 * 2 ** 20

/** The keys of a backup for these files. Those that cannot be read are listed by id, and reported. */
export async function writeFiles(
  name: string,
  files: readonly FileInfo[],
  read: (file: FileInfo) => Promise<Blob>,
  warn: (error: PersistError) => void,
): Promise<JsonObject> {
  if (files.length === 0) return {}
  const total = files.reduce((sum, { size }) => sum + size, 0)
  if (total > MOST_BYTES) {
    const cause = `its files have ${total} bytes, and a backup holds ${MOST_BYTES}`
    throw new PersistError('limit', `"${name}" cannot be exported: ${cause}. Save the files one by one`)
  }
  const texts = {}
  const missingFiles: string[] = []
  for (const file of files) {
    try {
      setKey(texts, file.id, await encode(await read(file)))
    } catch (cause) {
      missingFiles.push(file.id)
      warn(
        new PersistError('fileMissing', `"${name}": the backup lacks a file. ${messageOf(cause)}`, { cause }),
      )
    }
  }
  return missingFiles.length > 0 ? { files: texts, missingFiles } : { files: texts }
}

/** The bytes that a backup has for these files. It throws if any are damaged. */
export function readFiles(
  name: string,
  backup: Record<string, unknown>,
  files: readonly FileInfo[],
): FileWithBytes[] {
  const refusal = (reason: string) =>
    new PersistError('backup', `"${name}": the backup ${reason}. Nothing was changed`)
  const texts = backup.files ?? {}
  if (!isPlainObject(texts)) throw refusal('has no object under "files"')
  return files.flatMap((file) => {
    const text = getKey(texts, file.id)
    if (text === undefined) return []
    const blob = decode(text, file.type)
    if (blob?.size !== file.size) throw refusal(`has damaged bytes for the file "${file.name}"`)
    return [{ file, blob }]
  })
}

async function encode(blob: Blob): Promise<string> {
  let text = ''
  for (let start = 0; start < blob.size; start += PART_BYTES) {
    text += toBase64(new Uint8Array(await blob.slice(start, start + PART_BYTES).arrayBuffer()))
  }
  return text
}

function decode(text: unknown, type: string): Blob | undefined {
  try {
    return typeof text === 'string'
      ? new Blob([fromBase64(text) as Uint8Array<ArrayBuffer>], { type })
      : undefined
  } catch {
    return undefined
  }
}
