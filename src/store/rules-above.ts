// A field's write rules cover everything inside it, and a class's `canUpdate` covers its nested stores and
// lists. A reading meets only the rules on its way down, so an edit that starts lower asks the others here.

import { supposing } from './batch.js'
import { isPermitted } from './class-rules.js'
import type { Operator } from './config.js'
import { isKeyedList } from './container.js'
import { ValidationError } from './errors.js'
import type { Field } from './field.js'
import { asWritten } from './held-values.js'
import { equalEntries, equalPlain } from './json.js'
import { Reading } from './reading.js'
import { StoreNode } from './store-node.js'
import { pathOf, TreeNode, type Key } from './tree-node.js'
import { lenientWriting } from './writing.js'

type OptionalOperator = Operator | null | undefined

/** A field that a node lies in. */
interface EnclosingField {
  readonly store: StoreNode
  readonly field: Field
  /** No keyed list lies between, so the `canUpdate` of the store's class covers the node. */
  readonly isSameRecord: boolean
}

/** A rule that forbids changes inside a field. */
interface Refusal extends EnclosingField {
  readonly reason: string
  /** The rule is the class's, so the records of keyed lists may still change. */
  readonly isOfClass: boolean
}

/** Why no edit to a store can be allowed by the rules above it, if so. A rule on the new value is not asked. */
export function refusalAbove(node: StoreNode, operator: OptionalOperator): string | undefined {
  const [refusal] = askRules(enclosingFieldsOf(node), operator).refusals
  return refusal && describe(refusal)
}

/** Whether the rules above a store allow every edit to it. */
export function isOpenAbove(node: StoreNode, operator: OptionalOperator): boolean {
  const { refusals, undecided } = askRules(enclosingFieldsOf(node), operator)
  return refusals.length + undecided.length === 0
}

/**
 * Runs an edit of `top`, and throws if it changed something that a rule above forbids. `inner` are the
 * nodes below `top` that the edit reaches without passing their parents. Call it inside `quietly`.
 */
export function editUnderRulesAbove(
  top: StoreNode,
  operator: OptionalOperator,
  edit: () => void,
  inner: readonly TreeNode[] = [],
): void {
  const above = enclosingFieldsOf(top)
  const below = distinct(inner.flatMap((node) => enclosingFieldsOf(node, top)))
  const { refusals, undecided } = askRules([...above, ...below], operator)
  if (undecided.length > 0) refusals.push(...askWithOutcome(undecided, operator, edit))
  if (refusals.length === 0) return edit()

  const outerStores = new Set(above.map(({ store }) => store))
  const watches = refusals.flatMap((refusal) =>
    outerStores.has(refusal.store)
      ? [...top.schema.fields, top.schema.rest].map((field) => watch(top, field, refusal, describe(refusal)))
      : watch(refusal.store, refusal.field, refusal, refusal.reason),
  )
  try {
    edit()
  } catch (error) {
    // That a value may not be written at all matters more than what is wrong with it.
    if (error instanceof ValidationError && error.code !== 'forbidden') refuseChanges(top, watches)
    throw error
  }
  refuseChanges(top, watches)
}

/** The fields that a node lies in, the nearest first, as far as `top` or else the root. */
function enclosingFieldsOf(start: TreeNode, top?: TreeNode): EnclosingField[] {
  const enclosingFields: EnclosingField[] = []
  let isSameRecord = true
  for (let node = start; node !== top && node.parent; node = node.parent) {
    const { parent } = node
    if (isKeyedList(parent)) isSameRecord = false
    if (!(parent instanceof StoreNode)) continue
    if (parent.fresh) break
    const field = parent.fieldAt(node.key)
    // What a `temp` field holds is no part of the state of its store, or of those above.
    enclosingFields.push({ store: parent, field, isSameRecord: isSameRecord && !field.type.transient })
    if (field.type.transient) break
  }
  return enclosingFields
}

/** One entry for each field. It is `isSameRecord` if any of the field's entries is. */
function distinct(enclosingFields: readonly EnclosingField[]): EnclosingField[] {
  const byContent = new Map<unknown, EnclosingField>()
  for (const enclosing of enclosingFields) {
    const content = enclosing.store.value(enclosing.field.index)
    if (!byContent.get(content)?.isSameRecord) byContent.set(content, enclosing)
  }
  return [...byContent.values()]
}

/** Asks the rules in the present state. Those that look at their field's new value are left undecided. */
function askRules(enclosingFields: readonly EnclosingField[], operator: OptionalOperator) {
  const refusals: Refusal[] = []
  const undecided: EnclosingField[] = []
  for (const enclosing of enclosingFields) {
    const { store, field, isSameRecord } = enclosing
    if (field.type.refuseInside) {
      let usesValue = false
      const present = () =>
        notingUse(snapshotOf(enclosing) ?? {}, () => {
          usesValue = true
        })
      const reason = field.type.refuseInside(store, present, operator)
      if (usesValue) undecided.push(enclosing)
      else if (reason) refusals.push({ ...enclosing, reason, isOfClass: false })
    }
    if (isSameRecord && !isPermitted(store, 'canUpdate', operator)) {
      refusals.push({ ...enclosing, reason: 'may not be written by this operator', isOfClass: true })
    }
  }
  return { refusals, undecided }
}

/** A rule is given the value after the edit and the store before it, so the edit is tried and taken back. */
function askWithOutcome(
  enclosingFields: readonly EnclosingField[],
  operator: OptionalOperator,
  edit: () => void,
): Refusal[] {
  const outcomes = supposing(edit, () => enclosingFields.map(snapshotOf))
  return enclosingFields.flatMap((enclosing, at) => {
    const reason = enclosing.field.type.refuseInside?.(enclosing.store, () => outcomes[at], operator)
    return reason ? { ...enclosing, reason, isOfClass: false } : []
  })
}

function snapshotOf({ store, field }: EnclosingField): object | undefined {
  const writing = lenientWriting()
  return writing.snapshotAt(store, field.index, store.value(field.index)) as object | undefined
}

/** A stand-in for `value` that calls `onUse` when anything but its prototype is looked at. */
function notingUse(value: object, onUse: () => void): object {
  // A proxy looks up a trap for every use of its target. Finding none, it goes on as usual.
  const traps = new Proxy(
    {},
    {
      get(_target, trap) {
        if (trap !== 'getPrototypeOf') onUse()
        return undefined
      },
    },
  )
  return new Proxy(value, traps)
}

function describe({ store, field, reason }: Refusal): string {
  return `is inside ${store.className}.${field.name}, which ${reason}`
}

/** A field that must stay as it is. */
interface Watch {
  readonly store: StoreNode
  readonly field: Field
  readonly message: string
  hasChanged(): boolean
}

function watch(store: StoreNode, field: Field, { isOfClass }: Refusal, message: string): Watch {
  const before = stateOf(store, field, isOfClass)
  const hasChanged = () => !equalEntries(before, stateOf(store, field, isOfClass), equalPlain)
  return { store, field, message, hasChanged }
}

/** All that a field stores, as a flat list of keys and plain values. */
function stateOf(store: StoreNode, field: Field, skipsKeyedLists: boolean): unknown[] {
  const writing = lenientWriting()
  const state: unknown[] = []
  const slots: [TreeNode, Key, unknown][] = [[store, field.index, store.value(field.index)]]
  for (const [node, key, value] of slots) {
    if (node.typeAt(key).transient) continue
    if (!(value instanceof TreeNode)) {
      // Changing the held value in place first must not get an edit past the rules.
      const written = asWritten(node, key, value)
      state.push(key, writing.snapshotAt(node, key, written) ?? written)
    } else if (!(skipsKeyedLists && isKeyedList(value))) {
      for (const [innerKey, inner] of value.entries()) slots.push([value, innerKey, inner])
      state.push(key, value.className, slots.length)
    }
  }
  return state
}

/** Throws a `ValidationError` with one issue for each watched field that has changed. */
function refuseChanges(top: StoreNode, watches: readonly Watch[]): void {
  const reading = new Reading('input', top.className)
  const reported = new Set<string>()
  for (const each of watches) {
    if (!each.hasChanged()) continue
    const { store, field, message } = each
    const path = pathOf(store, false, top)
    if (field !== store.schema.rest) path.push(field.name)
    const place = JSON.stringify(path)
    if (reported.has(place)) continue
    reported.add(place)
    reading.node = store
    reading.path.splice(0, Infinity, ...path)
    reading.fail('forbidden', message)
  }
  reading.finish()
}
