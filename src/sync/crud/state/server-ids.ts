import type { Json } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import type { RootCollection } from '../model/model.js'
import type { ServerId } from '../model/options.js'
import type { Memory } from './memory.js'

/** What `types.id` generates. */
const GENERATED_KEY = /^[0-9A-Za-z]{21}$/

function spellsInteger(text: string): boolean {
  return Number.isSafeInteger(Number(text)) && String(Number(text)) === text
}

/** Learns from one id whether the backend gives a collection's ids as numbers or as text. */
export function noteIdForm({ numeric }: Memory, { name }: RootCollection, id: unknown): void {
  if (typeof id === 'number') {
    numeric[name] = true
    return
  }
  // Among numbers, an id such as "new" does not show that the backend has gone over to text. Digits in quotes do.
  if (numeric[name] === undefined || spellsInteger(id as string)) numeric[name] = false
}

/** A primary key in the form in which the backend gives ids. */
export function serverIdOf({ numeric }: Memory, { name }: RootCollection, key: Json): ServerId {
  const text = keyText(key)
  const isNumber = numeric[name] ?? typeof key === 'number'
  return isNumber && (typeof key === 'number' || spellsInteger(text)) ? Number(text) : text
}

/** Whether a key is of the kind that `types.id` or `temporaryId` makes. */
export function looksTemporary(key: Json): boolean {
  return typeof key === 'number' ? key < 0 : typeof key === 'string' && GENERATED_KEY.test(key)
}
