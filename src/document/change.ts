import type { Json, JsonObject } from '../store/json.js'

/**
 * One step of a path: a field's name, a map key, or the id of a list item. A field with an alias
 * gives both its names, since data stored before it had the alias goes by the second.
 */
export type PathStep = string | readonly [jsonName: string, propertyName: string]

/**
 * What JSON cannot say about a value. Each entry has a path by key and position, and then the ids of
 * the list there, or the keys of the object there that are `undefined` on purpose. Keys that the
 * object does have give their order instead, where JSON would lose it.
 */
export type HiddenIds = readonly (readonly [path: readonly (string | number)[], names: readonly string[]])[]

/** Where an item goes in a list: after one item (null for the start), else before another, else last. */
export type Anchors = { readonly after?: string | null; readonly before?: string }

/** Where a key goes in its map. */
export type Placement = { readonly path: readonly PathStep[] } & Anchors

/** A value with its hidden ids. */
export type Packed = { readonly value?: Json; readonly ids?: HiddenIds }

/** What the writer of a change saw in the spot that it replaces or deletes. It has no effect on the data. */
export type Evidence = {
  /** The fingerprint of a record or list item that it deletes. */
  readonly seen?: string
  /** Beside `seen`: a short fingerprint for each value in the record. */
  readonly outline?: string
  /** The fingerprint of any other value that it replaces or deletes; empty if there was none. */
  readonly was?: string
}

/** What repairs and undo go by (see repairer.ts). It has no effect on the data, and released code lets any value pass under these keys. */
type RepairMarks = {
  /** On a change that deletes: the moves into its target that its author had seen, as a list of fingerprints. */
  readonly holds?: Json
  /** On a change that deletes: where else to look for what has moved, as a list of `Fallback`s. */
  readonly fallbacks?: Json
  /** On a change that puts a record back: the path that the record had. */
  readonly restores?: Json
  /** Beside `restores`: where the record and those in it had been before that, as a list of `FormerPlace`s. */
  readonly formerly?: Json
  /** The change is the library's, and nobody's edit. */
  readonly repair?: true
  /** On the last change by which a REST API has tidied a field of a record: the value that it was sent. */
  readonly rewrites?: Json
}

/** One stored change. Logs hold these for ever, so the meaning of what is here must never change. */
export type Change = { readonly path: readonly PathStep[] } & Evidence &
  RepairMarks &
  (
    | ({ readonly op: 'set' } & Packed)
    | ({ readonly op: 'fill'; readonly over?: string; readonly place?: Placement } & Packed)
    | ({ readonly op: 'insert' } & Packed & Anchors)
    | ({ readonly op: 'move'; readonly from?: readonly PathStep[] } & Anchors)
    | { readonly op: 'remove' }
  )

/** The stored form of one change set. */
export type ChangeList = readonly Change[]

/**
 * Where the thing at a path is now: an empty path if it is gone, and null if it was deleted there by
 * someone who had not seen all its edits.
 */
type StoredNote = readonly [from: readonly PathStep[], to: readonly PathStep[] | null]

/** The newer and the older generation of notes. */
export type Moves = readonly (readonly StoredNote[])[]

/** A delete that missed an edit, or a record that gave way to another. A spot has several paths if it has moved. */
export type Wipe = {
  readonly id: string
  /** The paths of the deleted record. */
  readonly record: readonly (readonly string[])[]
  /** The paths and fingerprints of the values in it that the deleter had not seen, if they are known. */
  readonly unseen?: readonly (readonly [path: readonly string[], fingerprint: string])[]
}

/** A whole document as JSON. `data` is the plain snapshot. */
export type DocumentState = {
  readonly data: JsonObject
  readonly ids?: HiddenIds
  readonly moves?: Moves
  readonly wipes?: readonly Wipe[]
}

/** The name that a step prefers. */
export function nameOf(step: PathStep): string {
  return typeof step === 'string' ? step : step[0]
}

/** The path that a change restores, if it names one. */
export function restoredPath({ restores }: Change): readonly string[] | undefined {
  const isPath =
    Array.isArray(restores) && restores.length > 0 && restores.every((step) => typeof step === 'string')
  return isPath ? restores : undefined
}
