import type { ChangeList } from '../document/index.js'
import type { FileInfo } from '../persist/file-transport.js'
import { PersistError } from '../store/errors.js'

const LONGEST_ID = 256
const ID_FAULT = `its "id" must be text of 1 to ${LONGEST_ID} characters`

/** Whether a value has the four properties of a file. It may have others. */
export function isFileInfo(value: unknown): value is FileInfo {
  return typeof value === 'object' && value !== null && faultIn(value) === undefined
}

/** What keeps an object from being a file's JSON, if anything does. */
export function faultIn(object: object): string | undefined {
  const { id, name, type, size } = object as Record<string, unknown>
  const hasId = typeof id === 'string' && id !== '' && id.length <= LONGEST_ID
  if (!hasId) return ID_FAULT
  if (typeof name !== 'string') return 'its "name" must be text'
  if (typeof type !== 'string') return 'its "type" must be text'
  const hasSize = Number.isSafeInteger(size) && (size as number) >= 0
  return hasSize ? undefined : 'its "size" must be a whole number from 0'
}

/** Whether stored JSON is what a file field writes. */
export function isFileJson(json: unknown): json is FileInfo {
  return isFileInfo(json) && Object.keys(json).length === 4
}

/** The JSON of a file. */
export function jsonOfFile({ id, name, type, size }: FileInfo): FileInfo {
  return { id, name, type, size }
}

/** Adds the files in some JSON to a map, by id. Going by JSON builds no record, and finds the fields of a newer app. */
export function filesIn(json: unknown, found = new Map<string, FileInfo>()): Map<string, FileInfo> {
  if (typeof json !== 'object' || json === null) return found
  if (isFileJson(json)) return found.set(json.id, json)
  for (const part of Array.isArray(json) ? json : Object.values(json)) {
    if (typeof part === 'object') filesIn(part, found)
  }
  return found
}

/** The files that a change set writes. */
export function filesWrittenBy(changes: ChangeList): FileInfo[] {
  let found: Map<string, FileInfo> | undefined
  for (const change of changes) {
    if ('value' in change && typeof change.value === 'object') found = filesIn(change.value, found)
  }
  return found ? [...found.values()] : []
}

/** The error for a file whose bytes are nowhere to be had. */
export function missingFileError(file: FileInfo, reason: string): PersistError {
  return new PersistError('fileMissing', `The file "${file.name}" is not on this device, and ${reason}`)
}
