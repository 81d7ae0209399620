// The stored form of a text is an object of strings, which docs/text.md describes. Logs hold it for ever.
//
//   $mergedText        the seed: the text that it started from
//   ~<writer>.<time>   an update: one change set's splices, by position and by Yjs ids
//   =<version>         a squash: the runs of a Y.Doc, with its text

import { hash } from '../document/identity.js'
import { getKey } from '../store/json.js'
import { DigitReader, DigitWriter, type CharacterId } from './digits.js'
import { readRuns, writeRuns, type Run } from './runs.js'
import { CLIENTS, type Signature } from './signature.js'
import type { Splice } from './splices.js'

/** The key of the seed, which also marks the object as a text. */
export const SEED = '$mergedText'

/** A text as it is stored. */
export type StoredText = Readonly<Record<string, string>>

/** A splice, with what places it in a text that others have edited too. */
export interface AnchoredSplice extends Splice {
  /** The characters on both sides of the inserted text; null for an end of the text. */
  readonly left: CharacterId | null
  readonly right: CharacterId | null
  /** If both are of one insertion, how far before `at` that starts. The text goes there if it was rejected. */
  readonly depth: number
  /** The characters that it removes. An undo also names those of which it inserts copies. */
  readonly deleted: readonly (CharacterId & { readonly length: number })[]
}

/** One change set's edit of a text. */
export interface Update extends Signature {
  /** It is higher than that of every update that its writer had. */
  readonly time: number
  /** The version of the text that it was made in. */
  readonly version: number
  /** The clock of the first character that it inserts. */
  readonly clock: number
  readonly splices: readonly AnchoredSplice[]
}

/** All the updates up to some version, as one. */
export interface Squash {
  readonly version: number
  readonly time: number
  /** Which character is which, and where the deleted ones were. */
  readonly runs: readonly Run[]
  readonly text: string
}

const RADIX = 36
const UPDATE_KEY = /^~([\da-z]{1,7})\.([\da-z]{1,10})$/
const SQUASH_KEY = /^=([\da-z]{1,7})$/

// A splice's second number is its count of inserted characters times `SHAPES`, plus these flags.
const DELETES = 1
const HAS_DEPTH = 2
const SHAPES = 4

/** Whether JSON is a text in its stored form. */
export function isStoredText(json: unknown): json is StoredText {
  return typeof getKey(json, SEED) === 'string'
}

/** Whether a key of a stored text is that of an update. */
export function isUpdateKey(key: string): boolean {
  return UPDATE_KEY.test(key)
}

/** Whether a key of a stored text is that of a squash. */
export function isSquashKey(key: string): boolean {
  return SQUASH_KEY.test(key)
}

/** A 32-bit fingerprint. */
export function numberFor(value: unknown): number {
  return parseInt(hash(value), RADIX) % CLIENTS
}

/** The version of a text that has gained something. A sum does not depend on the order. */
export function versionWith(version: number, addition: number): number {
  return (version + addition) >>> 0
}

/** What an update adds to the version. */
export function shareOf({ client, time }: Update): number {
  const mixed = Math.imul(client ^ Math.imul(time, 0x9e3779b1), 0x85ebca6b)
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 0
}

/** The order in which updates apply. Each comes after those that its writer had. */
export function compareUpdates(a: Update, b: Update): number {
  return a.time - b.time || a.client - b.client
}

/** The key and the value that an update is stored as. */
export function writeUpdate({ writer, client, time, version, clock, splices }: Update): [string, string] {
  const output = new DigitWriter()
  output.number((client - writer + CLIENTS) % CLIENTS)
  output.number(version)
  output.number(clock)
  let inserted = ''
  for (const splice of splices) {
    writeSplice(output, splice, { client, clock: clock + inserted.length })
    inserted += splice.text
  }
  return [`~${writer.toString(RADIX)}.${time.toString(RADIX)}`, `${output.digits}:${inserted}`]
}

/** The way back from `writeUpdate`. It throws for anything else. */
export function readUpdate(key: string, value: unknown): Update {
  const name = UPDATE_KEY.exec(key)
  if (!name) throw unreadable(key)
  try {
    return readUpdateValue(value, parseInt(name[1], RADIX), parseInt(name[2], RADIX))
  } catch (cause) {
    throw unreadable(key, cause)
  }
}

function readUpdateValue(value: unknown, writer: number, time: number): Update {
  if (typeof value !== 'string') throw new TypeError('An update is not text')
  const reader = new DigitReader(value)
  const client = (writer + reader.number()) % CLIENTS
  const version = reader.number()
  const clock = reader.number()
  const inserted = textAfterColon(value)
  const splices: AnchoredSplice[] = []
  let used = 0
  while (!reader.isAtEnd) {
    const splice = readSplice(reader, { client, clock: clock + used }, inserted.slice(used))
    splices.push(splice)
    used += splice.text.length
  }
  if (used < inserted.length) throw new RangeError('No splice inserts the last characters')
  return { writer, client, time, version, clock, splices }
}

/** `own` is the id of the first character that the splice inserts. */
function writeSplice(output: DigitWriter, splice: AnchoredSplice, own: CharacterId): void {
  const { at, removed, text, left, right, depth, deleted } = splice
  const deletes = removed > 0 || deleted.length > 0
  output.number(at)
  output.number(text.length * SHAPES + (deletes ? DELETES : 0) + (depth > 0 ? HAS_DEPTH : 0))
  if (depth > 0) output.number(depth)
  if (text) {
    output.id(left, own)
    output.id(right, own)
  }
  if (!deletes) return
  output.number(removed)
  output.number(deleted.length)
  for (const range of deleted) {
    output.id(range, own)
    output.number(range.length)
  }
}

/** The way back from `writeSplice`. The splice's text is at the start of `inserted`. */
function readSplice(reader: DigitReader, own: CharacterId, inserted: string): AnchoredSplice {
  const at = reader.number()
  const shape = reader.number()
  const length = Math.floor(shape / SHAPES)
  if (length > inserted.length) throw new RangeError('A splice lacks its characters')
  const depth = shape & HAS_DEPTH ? reader.number() : 0
  const left = length > 0 ? reader.id(own) : null
  const right = length > 0 ? reader.id(own) : null
  const removed = shape & DELETES ? reader.number() : 0
  const rangeCount = shape & DELETES ? reader.number() : 0
  const deleted = []
  while (deleted.length < rangeCount) {
    const id = reader.id(own)
    if (!id) throw new RangeError('A deleted range has no id')
    deleted.push({ client: id.client, clock: id.clock, length: reader.number() })
  }
  return { at, removed, text: inserted.slice(0, length), left, right, depth, deleted }
}

/** The key and the value that a squash is stored as. */
export function writeSquash({ version, time, runs, text }: Squash): [string, string] {
  const output = new DigitWriter()
  output.number(time)
  writeRuns(output, runs)
  return [`=${version.toString(RADIX)}`, `${output.digits}:${text}`]
}

/** The way back from `writeSquash`. It throws for anything else. */
export function readSquash(key: string, value: unknown): Squash {
  if (typeof value !== 'string') throw unreadable(key)
  const text = textAfterColon(value)
  const reader = new DigitReader(value)
  try {
    const time = reader.number()
    return { version: parseInt(key.slice(1), RADIX), time, runs: readRuns(reader, text.length), text }
  } catch (cause) {
    throw unreadable(key, cause)
  }
}

/** Whether JSON is a stored text whose parts can all be read. That is quicker to tell than its text. */
export function isReadable(json: unknown): boolean {
  if (!isStoredText(json)) return false
  try {
    for (const key in json) {
      if (key === SEED) continue
      // The numbers in a key are slow to parse, and any will do.
      if (isUpdateKey(key)) readUpdateValue(json[key], 0, 0)
      else if (isSquashKey(key)) readSquash(key, json[key])
      else return false
    }
    return true
  } catch {
    return false
  }
}

function textAfterColon(value: string): string {
  return value.slice(value.indexOf(':') + 1)
}

function unreadable(key: string, cause?: unknown): Error {
  const message = `is merged text with a part that cannot be read, under ${JSON.stringify(key.slice(0, 40))}`
  return new Error(message, { cause })
}
