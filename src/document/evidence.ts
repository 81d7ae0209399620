// A change says what its writer saw in the spot that it replaces or deletes. Whoever applies it can then
// tell whether it destroys a value that the writer never saw, without any history of the document.

import type { Json } from '../store/json.js'
import type { Change, ChangeList } from './change.js'
import type { Document } from './document.js'
import { hash, idsOf, isComposite, isList } from './identity.js'

/** The characters that an outline has for each value. */
const TOKEN_LENGTH = 6
/** A record with more values than this gets no outline, so that no delete is long. */
const MOST_TOKENS = 128
/** Only this many changes at the start of a change set get an outline, so that a bulk delete stays quick. */
const MOST_OUTLINES = 2000

/** What `was` says of a spot that held nothing. */
export const NOTHING = ''

/** A value inside a record, and the steps from the record to it. */
export interface Spot {
  readonly steps: readonly string[]
  readonly value: Json
}

/** The fingerprint by which `was` names a value. */
export function fingerprintOf(value: Json | undefined): string {
  return value === undefined ? NOTHING : hash(value)
}

/** Adds to a change what the document holds where it writes. `position` is its index in its change set. */
export function withEvidence(change: Change, document: Document, position: number): Change {
  if (change.op === 'fill' || change.op === 'insert' || (change.op === 'move' && !change.from)) return change
  const part = document.at(change.path)
  const old = part?.json()
  if (change.op === 'move') {
    const isIntoList = document.at(change.path.slice(0, -1))?.isList
    return isIntoList && !part ? change : { ...change, was: fingerprintOf(old) }
  }
  const deletes =
    change.op === 'remove' ? isComposite(old) || part?.parent?.isList : change.seen !== undefined
  if (!deletes) return { ...change, was: fingerprintOf(old) }
  const outline = isComposite(old) && position < MOST_OUTLINES ? outlineOf(old) : undefined
  return { ...change, seen: change.seen ?? hash(old), ...(outline && { outline }) }
}

/** Adds evidence to the changes of a diff, which apply to `before`. */
export function diffWithEvidence(changes: ChangeList, before: Document): ChangeList {
  const document = before.fork()
  const sources = document.sourcesOf(changes)
  return changes.map((change, position) => {
    const old = change.op === 'set' && change.value == null ? document.at(change.path) : undefined
    const isEmptied = change.op === 'set' && old?.isComposite
    const marked = withEvidence(
      isEmptied ? { ...change, seen: hash(old.json()) } : change,
      document,
      position,
    )
    document.perform(marked, sources[position])
    return marked
  })
}

/** The outermost values in a record that an outline lacks. */
export function unseenSpots(record: Json, outline: string): Spot[] {
  const tokens = new Set<string>()
  for (let start = 0; start < outline.length; start += TOKEN_LENGTH) {
    tokens.add(outline.slice(start, start + TOKEN_LENGTH))
  }
  const spots: Spot[] = []
  const visit = (value: Json, steps: string[]): void => {
    for (const [key, child] of childrenOf(value)) {
      const inner = [...steps, key]
      if (tokens.has(tokenOf(inner, child))) visit(child, inner)
      else spots.push({ steps: inner, value: child })
    }
  }
  visit(record, [])
  // With another id it is another record, and the values that the two have in common were not seen either.
  const isAnother = spots.some(({ steps }) => steps.length === 1 && steps[0] === 'id')
  return isAnother ? [{ steps: [], value: record }] : spots
}

/** A short fingerprint for each value in a record, or nothing if they are too many. */
function outlineOf(record: Json): string | undefined {
  const tokens: string[] = []
  const visit = (value: Json, steps: string[]): boolean => {
    if (isList(value) && value.length > MOST_TOKENS) return false
    return childrenOf(value).every(([key, child]) => {
      const inner = [...steps, key]
      tokens.push(tokenOf(inner, child))
      return tokens.length <= MOST_TOKENS && visit(child, inner)
    })
  }
  return visit(record, []) ? tokens.join('') : undefined
}

/** An object or a list counts by its place and kind alone, since its children have tokens of their own. */
function tokenOf(steps: readonly string[], value: Json): string {
  const emptied = isList(value) ? [] : {}
  const fingerprint = hash([steps, isComposite(value) ? emptied : value])
  return fingerprint.slice(-TOKEN_LENGTH).padStart(TOKEN_LENGTH, '0')
}

function childrenOf(value: Json): [string, Json][] {
  if (isList(value)) return idsOf(value).map((id, index) => [id, value[index]])
  return isComposite(value) ? Object.entries(value) : []
}
