// The stored form of a text is an object of strings, which docs/text.md describes. Logs hold it for ever.
//
//   $mergedText        the seed: the text that it started from
//   ~<client>.<time>   an update: one change set's splices, by position and by Yjs ids
//   =<version>         a squash: a Yjs state, with its text

import { hash } from '../document/identity.js'
import { getKey } from '../store/json.js'
import type { Splice } from './splices.js'

/** The key of the seed, which also marks the object as a text. */
export const SEED = '$mergedText'

/** A text as it is stored. */
export type StoredText = Readonly<Record<string, string>>

/** Yjs's name for one character. */
export interface CharacterId {
  readonly client: number
  readonly clock: number
}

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
export interface Update {
  readonly client: number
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
  readonly structure: string
  readonly text: string
}

const RADIX = 36
const UPDATE_KEY = /^~([\da-z]{1,7})\.([\da-z]{1,10})$/
const SQUASH_KEY = /^=([\da-z]{1,7})$/
const SQUASH_HEAD = /^([\da-z]{1,10}) ([\w+/=-]*):/
const NUMBER = /^[\da-z]{1,10}$/

// What stands for the client of an id. Any other is written as its number plus `OTHER_CLIENT`.
const NO_CLIENT = 0
const OWN_CLIENT = 1
const OTHER_CLIENT = 2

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
  return parseInt(hash(value), RADIX) % 2 ** 32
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
export function writeUpdate({ client, time, version, clock, splices }: Update): [string, string] {
  const numbers = [version, clock]
  const addId = (id: CharacterId | null) => {
    if (id) numbers.push(id.client === client ? OWN_CLIENT : id.client + OTHER_CLIENT, id.clock)
    else numbers.push(NO_CLIENT)
  }
  for (const { at, removed, text, left, right, depth, deleted } of splices) {
    numbers.push(at, removed, text.length, deleted.length)
    if (text) {
      numbers.push(depth)
      addId(left)
      addId(right)
    }
    for (const range of deleted) {
      addId(range)
      numbers.push(range.length)
    }
  }
  const head = numbers.map((number) => number.toString(RADIX)).join(' ')
  const inserted = splices.map(({ text }) => text).join('')
  return [`~${client.toString(RADIX)}.${time.toString(RADIX)}`, `${head}:${inserted}`]
}

/** The way back from `writeUpdate`. It throws for anything else. */
export function readUpdate(key: string, value: unknown): Update {
  const name = UPDATE_KEY.exec(key)
  if (!name || typeof value !== 'string' || !value.includes(':')) throw unreadable(key)
  const client = parseInt(name[1], RADIX)
  let textAt = value.indexOf(':') + 1
  const words = value.slice(0, textAt - 1).split(' ')
  let wordAt = 0
  const next = () => {
    if (!NUMBER.test(words[wordAt] ?? '')) throw unreadable(key)
    return parseInt(words[wordAt++], RADIX)
  }
  const nextId = (): CharacterId | null => {
    const code = next()
    if (code === NO_CLIENT) return null
    return { client: code === OWN_CLIENT ? client : code - OTHER_CLIENT, clock: next() }
  }

  const version = next()
  const clock = next()
  const splices: AnchoredSplice[] = []
  while (wordAt < words.length) {
    const at = next()
    const removed = next()
    const length = next()
    const rangeCount = next()
    const depth = length > 0 ? next() : 0
    const left = length > 0 ? nextId() : null
    const right = length > 0 ? nextId() : null
    const deleted = []
    while (deleted.length < rangeCount) {
      const id = nextId()
      if (!id) throw unreadable(key)
      deleted.push({ ...id, length: next() })
    }
    splices.push({ at, removed, text: value.slice(textAt, textAt + length), left, right, depth, deleted })
    textAt += length
  }
  if (textAt !== value.length) throw unreadable(key)
  return { client, time: parseInt(name[2], RADIX), version, clock, splices }
}

/** The commonest update: one typed character. */
const KEYSTROKE = /^(?:[\da-z]{1,10} ){4}1 0 0(?: 0| [1-9a-z][\da-z]{0,9} [\da-z]{1,10}){2}:[^]$/

/** Whether JSON is a seed with updates that can all be read. That is much quicker to tell than its text. */
export function isSurelyReadable(json: unknown): boolean {
  if (!isStoredText(json)) return false
  try {
    for (const [key, value] of Object.entries<unknown>(json)) {
      const isKeystroke = typeof value === 'string' && isUpdateKey(key) && KEYSTROKE.test(value)
      if (key !== SEED && !isKeystroke) readUpdate(key, value)
    }
    return true
  } catch {
    return false
  }
}

/** The key and the value that a squash is stored as. */
export function writeSquash({ version, time, structure, text }: Squash): [string, string] {
  return [`=${version.toString(RADIX)}`, `${time.toString(RADIX)} ${structure}:${text}`]
}

/** The way back from `writeSquash`. It throws for anything else. */
export function readSquash(key: string, value: unknown): Squash {
  const head = typeof value === 'string' && SQUASH_HEAD.exec(value)
  if (!head) throw unreadable(key)
  const version = parseInt(key.slice(1), RADIX)
  return { version, time: parseInt(head[1], RADIX), structure: head[2], text: value.slice(head[0].length) }
}

function unreadable(key: string): Error {
  return new Error(
    `is merged text with a part that cannot be read, under ${JSON.stringify(key.slice(0, 40))}`,
  )
}
