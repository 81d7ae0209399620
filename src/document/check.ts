// Checks the shape of what comes from storage or the network, so that applying it never has to throw.

import { PersistError } from '../store/errors.js'
import { isPlainObject, MAX_DEPTH } from '../store/json.js'
import type { ChangeList, DocumentState } from './change.js'
import { isList } from './identity.js'

/** Stores nest 500 deep, and a list in a map may lie between each two. */
const MAX_LEVELS = 3 * MAX_DEPTH

type Test = (value: unknown) => boolean

function isText(value: unknown): boolean {
  return typeof value === 'string'
}

function listOf(test: Test): Test {
  return (value) => isList(value) && value.every(test)
}

function pairOf(first: Test, second: Test): Test {
  return (value) => isList(value) && value.length === 2 && first(value[0]) && second(value[1])
}

/** Whether a value is absent, or passes a test. */
function optional(value: unknown, test: Test): boolean {
  return value === undefined || test(value)
}

function isStep(step: unknown): boolean {
  return isText(step) || pairOf(isText, isText)(step)
}

function isPath(path: unknown): path is readonly unknown[] {
  if (!isList(path) || !path.every(isStep)) return false
  checkDepth(path.length)
  return true
}

function isIds(ids: unknown): boolean {
  const isPosition = listOf((step) => isText(step) || Number.isInteger(step))
  return listOf(pairOf(isPosition, listOf(isText)))(ids)
}

function isMoves(moves: unknown): boolean {
  const isNote = pairOf(isPath, (to) => to === null || isPath(to))
  return listOf(listOf(isNote))(moves)
}

/** Whether a value is a path without aliases. */
export function isTextPath(path: unknown): boolean {
  return listOf(isText)(path)
}

function isWipe(wipe: unknown): boolean {
  if (!isPlainObject(wipe) || !isText(wipe.id)) return false
  return listOf(isTextPath)(wipe.record) && optional(wipe.unseen, listOf(pairOf(isTextPath, isText)))
}

/** Throws for data that nests too deep. */
export function checkDepth(levels: number): void {
  if (levels <= MAX_LEVELS) return
  throw new PersistError('limit', `The data nests past ${MAX_LEVELS} levels. Flatten it, or link to records`)
}

/** Whether JSON can carry a value. It throws for one that nests too deep. */
export function isJson(value: unknown, depth = 0): boolean {
  if (!isList(value) && !isPlainObject(value)) {
    return value === null || isText(value) || typeof value === 'boolean' || Number.isFinite(value)
  }
  checkDepth(depth)
  const items: readonly unknown[] = isList(value) ? value : Object.values(value)
  for (const item of items) if (!isJson(item, depth + 1)) return false
  return true
}

/** Like `isJson`, for what `JSON.parse` has made. Only its depth and its numbers can be wrong. */
function isParsedJson(value: object, depth: number): boolean {
  checkDepth(depth)
  if (isList(value)) {
    for (let index = 0; index < value.length; index++) if (!isParsedItem(value[index], depth)) return false
  } else {
    for (const key in value) if (!isParsedItem(value[key as never], depth)) return false
  }
  return true
}

function isParsedItem(item: unknown, depth: number): boolean {
  if (typeof item === 'string') return true
  if (typeof item === 'number') return Number.isFinite(item)
  return typeof item !== 'object' || item === null || isParsedJson(item, depth + 1)
}

function isPlacement(place: unknown): boolean {
  if (!isPlainObject(place) || !isPath(place.path)) return false
  return optional(place.after ?? undefined, isText) && optional(place.before, isText)
}

function isChange(change: unknown, isParsed: boolean): boolean {
  if (!isPlainObject(change) || !isPath(change.path)) return false
  const { op, value, from, after } = change
  const { length } = change.path
  const isValue = isParsed ? isParsedItem(value, length - 1) : value === undefined || isJson(value, length)
  const writes = op === 'set' || op === 'fill'
  return (
    (writes || op === 'insert' || op === 'move' || op === 'remove') &&
    (length > 0 || (writes && isPlainObject(value))) &&
    (value === undefined ? op !== 'fill' && op !== 'insert' : isValue) &&
    optional(change.ids, isIds) &&
    optional(from, isPath) &&
    optional(change.place, isPlacement) &&
    [after ?? undefined, change.before, change.seen, change.over].every((text) => optional(text, isText))
  )
}

/** The error for stored or received data that is not in our format. */
export function damaged(what: string): PersistError {
  return new PersistError('damaged', `${what} is malformed. It was damaged, or not written by Statekeep`)
}

/** Checks the shape and depth of a change set from storage or the network. `isParsed`: `JSON.parse` has made it. */
export function checkChanges(input: unknown, isParsed = false): ChangeList {
  if (!isList(input)) throw damaged('The change set')
  const index = input.findIndex((change) => !isChange(change, isParsed))
  if (index >= 0) throw damaged(`Change ${index} of the change set`)
  return input as ChangeList
}

/** Checks the shape and depth of a document from storage or the network, and drops other keys. */
export function checkState(input: unknown, isParsed = false): DocumentState {
  const { data, ids, moves, wipes } = (isPlainObject(input) ? input : {}) as DocumentState
  const isData = isPlainObject(data) && (isParsed ? isParsedJson(data, 0) : isJson(data))
  if (!isData || !optional(ids, isIds) || !optional(moves, isMoves)) {
    throw damaged('The document')
  }
  // Wipes only help to report, so malformed ones are not worth the document.
  return { data, ...(ids && { ids }), ...(moves && { moves }), ...(listOf(isWipe)(wipes) && { wipes }) }
}

/** Whether a value is one piece of a chunk, apart from the depth of its value. */
export function isPiece(piece: unknown): boolean {
  if (!isPlainObject(piece)) return false
  if (piece.moves) return isMoves(piece.moves) && optional(piece.wipes, listOf(isWipe))
  const isPlace: Test = (step) => isText(step) || (isList(step) && step.length === 1 && isText(step[0]))
  return (
    listOf(isPlace)(piece.path) &&
    (isList(piece.value) || isPlainObject(piece.value)) &&
    isParsedJson(piece.value, (piece.path as unknown[]).length) &&
    optional(piece.ids, isIds)
  )
}
