// The tree hands out the very dates, bytes and plain objects that it holds, and users change them in
// place before they assign: `task.due = new Date(task.due.setDate(2))`. By then the old value is gone.
// So a value is copied when users first get hold of it, and a write takes its "before" from that copy.
// A value that is only loaded is never copied.

import { copyContent, hasContent, matchesCopy, partsOf } from './content.js'
import type { Value } from './field.js'
import { watchList } from './watch-list.js'

/** A private copy of what a value contained at some time. It is never changed or handed out. */
export type Content = object

/** What some values contained at one time. */
export type Contents = ReadonlyMap<Value, Content>

/** A field's index, a map's key or a list's position. */
type Slot = string | number

/** What each value contained when users first got hold of it. */
const firstContents = new WeakMap<object, Content>()
/** For a value that was changed and then written again: what it contained then, by node and slot. */
const laterContents = new WeakMap<object, WeakMap<object, Map<Slot, Content>>>()
/** The value that was last made from each content, to take the place of one that has changed. */
const replacements = new WeakMap<Content, object>()
/** When a write last found that each object had been changed in place. */
const changeTimes = new WeakMap<object, number>()
let time = 0

/** Notes what a value contains, now that users hold it. It shares memory with `similar`, an earlier value. */
export function remember(value: Value, similar?: Value): void {
  if (typeof value !== 'object' || value === null) return
  let content = firstContents.get(value)
  if (!content) {
    if (!hasContent(value)) return
    content = copyContent(value, firstContentOf(similar))
    firstContents.set(value, content)
  }
  watchList?.add(value, content)
}

/** What a value contained when users first got hold of it; undefined if they have not. */
export function firstContentOf(value: Value): Content | undefined {
  return typeof value === 'object' && value !== null ? firstContents.get(value) : undefined
}

/** Items move about in a list, so all of them count as one slot. */
function slotIn(node: object, key: Slot): Slot {
  return 'length' in node ? 0 : key
}

/** What a value contained when it was written to a slot, if users can have changed it since. */
export function writtenContent(node: object, key: Slot, value: Value): Content | undefined {
  const first = firstContentOf(value)
  if (!first) return undefined
  const bySlot = laterContents.get(value as object)?.get(node)
  return bySlot?.get(slotIn(node, key)) ?? first
}

/** Whether the value in a slot has been changed in place since it was written there. */
export function isChangedInPlace(node: object, key: Slot, value: Value): boolean {
  const content = writtenContent(node, key, value)
  return content !== undefined && !matchesCopy(value, content)
}

/** `value` if it still has this content, and else a value that does. Each call gives the same one. */
export function withContent(value: Value, content: Content | undefined): Value {
  if (!content || matchesCopy(value, content)) return value
  let replacement = replacements.get(content)
  if (!replacement || !matchesCopy(replacement, content)) {
    replacement = copyContent(content)
    replacements.set(content, replacement)
    firstContents.set(replacement, content)
  }
  return replacement
}

/** The value that `withContent` last made from a content, if any. */
export function replacementFor(content: Content | undefined): Value {
  return content && replacements.get(content)
}

/** The value in a slot as it was written, without what users have done to it in place. */
export function asWritten(node: object, key: Slot, value: Value): Value {
  return withContent(value, writtenContent(node, key, value))
}

/** Like `asWritten`, for a value that a write is about to replace. */
export function asReplaced(node: object, key: Slot, value: Value): Value {
  if (typeof value !== 'object') return value
  const before = asWritten(node, key, value)
  if (Object.is(before, value)) return value
  noteChange(value as object)
  watchList?.delete(value as object)
  return before
}

/** Call it when a value is put in a slot. What it contains now is what that slot holds from now on. */
export function notePlaced(node: object, key: Slot, value: Value): void {
  const former = writtenContent(node, key, value)
  if (!former || matchesCopy(value, former)) return
  const placed = value as object
  const content = copyContent(placed, former)
  const byNode = laterContents.get(placed) ?? new WeakMap<object, Map<Slot, Content>>()
  const bySlot = byNode.get(node) ?? new Map<Slot, Content>()
  bySlot.set(slotIn(node, key), content)
  byNode.set(node, bySlot)
  laterContents.set(placed, byNode)
  noteChange(placed)
  watchList?.delete(placed)
  watchList?.add(placed, content)
}

/** What some values of a slot or list contained when they were written; undefined if users hold none. */
export function contentsOf(node: object, key: Slot, values: readonly Value[]): Contents | undefined {
  let contents: Map<Value, Content> | undefined
  for (const value of values) {
    const content = writtenContent(node, key, value)
    if (!content) continue
    contents ??= new Map()
    contents.set(value, content)
  }
  return contents
}

function noteChange(value: object): void {
  time++
  for (const part of partsOf(value)) changeTimes.set(part, time)
}

/** The present time for `wasChangedSince`. It moves only when a value was changed in place and assigned. */
export function changeTime(): number {
  return time
}

/**
 * Whether any part of a value was changed in place and assigned after a time. Whoever kept that value
 * to compare it with a newer one would take the two for equal.
 */
export function wasChangedSince(value: unknown, since: number): boolean {
  if (since === time || !hasContent(value)) return false
  return [...partsOf(value)].some((part) => (changeTimes.get(part) ?? 0) > since)
}

/** Whether a value has ever been changed in place and then assigned. */
export function isReassigned(value: unknown): boolean {
  return changeTimes.has(value as object)
}

/** Like `Object.is`, but an object that users change and assign again may differ from its earlier self. */
export function isSurelySame(a: unknown, b: unknown): boolean {
  return Object.is(a, b) && !isReassigned(a)
}
