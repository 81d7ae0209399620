// The modifiers that say who may read and write a field, and the rules that they put around it.
import type { Operator } from '../store/config.js'
import { KEEP, type Field, type FieldType, type Value } from '../store/field.js'
import { asWritten } from '../store/held-values.js'
import { findNode } from '../store/instance.js'
import { orderedKeys } from '../store/json-order.js'
import { equalEntries, equalPlain, getKey, type Json } from '../store/json.js'
import { fieldReading } from '../store/reading.js'
import type { StoreNode } from '../store/store-node.js'
import { lenientWriting, Writing } from '../store/writing.js'
import { plainOf } from './checking.js'
import { convertValue } from './convert.js'
import { report } from './data/codec.js'
import { isTyped, type TypedField } from './core/data-type.js'
import { contextOf, writingContext } from './read-steps.js'
import {
  attempt,
  evaluate,
  Failure,
  passes,
  failureFor,
  type Argument,
  type StepContext,
} from './core/step.js'
import type { AccessTraits, Traits } from './core/traits.js'
import { fieldMark, mark, optionalCall, type Modifiers } from './steps/define.js'

const NOT_PERMITTED = 'may not be written by this operator'

/** The modifiers that say who may read and write a field. */
export function accessModifiers(): Modifiers {
  const rule = (traits: AccessTraits) => fieldMark(accessRule(traits))
  return {
    readOnly: rule({ readOnly: true }),
    writeOnly: rule({ writeOnly: true }),
    writeOnce: mark(accessRule({ writeOnce: true })),
    writeNonNull: rule({ writeNonNull: true }),
    internal: rule({ internal: true }),
    readWrite: rule({
      readOnly: false,
      writeOnly: false,
      writeOnce: false,
      writeNonNull: false,
      internal: false,
    }),
    canRead: (test: Argument) => rule({ canRead: [test] }),
    canCreate: (test: Argument) => rule({ canCreate: [test] }),
    canUpdate: (test: Argument) => rule({ canUpdate: [test] }),
    canWrite: (test: Argument) => rule({ canCreate: [test], canUpdate: [test] }),
    compare: (check: Argument) => rule({ compare: [check] }),
    fromOperator: optionalCall((fromOperator: Argument = true) => rule({ fromOperator })),
  }
}

/** Access traits together with the wrappers that enforce them. */
export function accessRule(traits: AccessTraits): Traits {
  return { ...traits, ruleWrappers: [withWriteRules, withReadRules] }
}

/** Whether all of a field's `can…` rules say yes. Without an operator they do not. */
function permits(rules: readonly Argument[] | undefined, value: unknown, context: StepContext): boolean {
  return (
    !rules ||
    (!!context.operator && rules.every((rule) => attempt('', () => passes(rule, value, context)) === true))
  )
}

/** Why a field may not go from one state to another, whoever asks. */
function ruleAgainst(traits: Traits, before: unknown, after: unknown, creating: boolean): string | undefined {
  if (traits.internal) return 'is internal'
  if (traits.readOnly) return 'is read-only'
  if (creating) return traits.fromOperator ? 'is taken from the operator' : undefined
  if (before != null && traits.writeOnce) return 'cannot change once it is set'
  return after == null && traits.writeNonNull ? 'cannot be cleared once it is set' : undefined
}

/** What `fromOperator` puts in a new store. A field for a scalar takes the operator's id. */
function operatorValue({ traits, data }: TypedField, context: StepContext): unknown {
  const { operator } = context
  if (!operator) return undefined
  if (traits.fromOperator !== true) return evaluate(traits.fromOperator, operator, context)
  if (traits.link) return operator
  if (data.hasNodes) return findNode(operator)?.snapshot(new Writing()) ?? operator
  return data.name === 'any' ? operator : operator.id
}

/** What `operatorValue` gave, in the form in which the field holds it. A link holds an id. */
function heldOperatorValue(type: TypedField, preset: unknown): unknown {
  return convertValue(type, type.traits.link ? ((preset as Operator).id ?? preset) : preset)
}

/** A slot's value as JSON, to tell whether it changes. What JSON cannot carry stands for itself. */
function stateOf(node: StoreNode, field: Field, value: Value): unknown {
  return lenientWriting().snapshotAt(node, field.index, value) ?? value
}

/** Whether a write leaves a field as it was. In a store that exists, a new order of a map's keys is a change. */
function isUnchanged(type: TypedField, before: unknown, after: unknown, creating: boolean): boolean {
  return equalPlain(before, after) && (creating || !type.data.hasNodes || hasSameOrder(before, after))
}

/** Whether equal JSON also has its keys in the same order, at every depth. */
function hasSameOrder(a: unknown, b: unknown): boolean {
  if (a === b || typeof a !== 'object' || a === null) return true
  const keys = orderedKeys(a)
  return (
    equalEntries(keys, orderedKeys(b as object)) &&
    keys.every((key) => hasSameOrder(getKey(a, key), getKey(b, key)))
  )
}

/** Whether a field has a rule about who may write it, or when. */
function restrictsWrites(traits: Traits): boolean {
  const { readOnly, internal, writeOnce, writeNonNull, canCreate, canUpdate, fromOperator } = traits
  return !!(readOnly || internal || writeOnce || writeNonNull || canCreate || canUpdate || fromOperator)
}

/** The failure of the first `compare` check that refuses a change from `old` to `value`. */
function compareFailure(
  { compare = [] }: Traits,
  old: unknown,
  value: Value,
  context: StepContext,
): Failure | undefined {
  if (old == null || value === null) return undefined
  for (const check of compare) {
    const answer = (check as (...values: unknown[]) => unknown)(old, plainOf(value), context)
    const failure = failureFor('compare', answer)
    if (failure) return failure
  }
  return undefined
}

/** Reads the input of `create` and `assign` under a field's rules. In `denied` are the stores for which `canUpdate` said no. */
function inputReader(type: TypedField, denied: WeakSet<StoreNode>): FieldType['read'] {
  // oxlint-disable-next-line typescript/unbound-method -- readers are closures
  const { traits, read } = type
  const { internal, canCreate, fromOperator, compare } = traits
  const isRestricted = restrictsWrites(traits)
  return (input, current, reading) => {
    const { node, field, issues } = reading
    const creating = node.fresh
    const context = contextOf(reading, input)
    const preset = creating && fromOperator ? operatorValue(type, context) : undefined
    if (input === undefined || (creating && input === null)) {
      return internal ? KEEP : read(preset ?? input, current, reading)
    }

    // What the field holds without this input.
    let present: Value
    // Changing the held value in place first must not get an edit past the rules.
    if (!creating) present = asWritten(node, field.index, current)
    else if (preset === undefined) present = node.value(field.index)
    else present = heldOperatorValue(type, preset)
    // Transformers would make a change of a value that is only repeated.
    if (isRestricted && !creating && equalPlain(input, present)) return present

    const before = stateOf(node, field, present)
    const old = compare && plainOf(creating ? current : present)
    const issueCount = issues.length
    const value = read(input, current, reading)
    if (value !== KEEP && isUnchanged(type, before, stateOf(node, field, value), creating)) return value

    const isDenied = !creating && denied.has(node)
    const refusal = ruleAgainst(traits, before, value, creating) ?? (isDenied ? NOT_PERMITTED : undefined)
    if (refusal) {
      // The refusal replaces whatever else is wrong with the value.
      issues.length = issueCount
      return reading.fail('forbidden', refusal)
    }
    if (issues.length > issueCount) return value
    if (creating && canCreate) {
      reading.later(() => {
        if (!permits(canCreate, plainOf(value), context)) reading.fail('forbidden', NOT_PERMITTED)
      })
    }
    const failure = compareFailure(traits, old, value, context)
    return failure ? report(reading, failure) : value
  }
}

/** Puts a field's write rules around its reader. They hold in `create` and `assign`. */
function withWriteRules(type: TypedField): Partial<FieldType> | undefined {
  // oxlint-disable-next-line typescript/unbound-method -- readers are closures
  const { traits, read } = type
  const { internal, canUpdate, compare } = traits
  if (!restrictsWrites(traits) && !compare) return undefined
  const denied = new WeakSet<StoreNode>()
  const readInput = inputReader(type, denied)
  return {
    read(input, current, reading) {
      if (reading.mode === 'input') return readInput(input, current, reading)
      return internal && reading.mode === 'json' ? KEEP : read(input, current, reading)
    },
    guard(node, input, reading) {
      if (!canUpdate || input === undefined) return
      const converted = convertValue(type, input)
      const value = converted instanceof Failure ? input : converted
      if (permits(canUpdate, value, contextOf(reading, input))) denied.delete(node)
      else denied.add(node)
    },
    refuseInside(node, after, operator) {
      // The field holds a value before the edit, and after it.
      const refusal = ruleAgainst(traits, true, true, false)
      if (refusal || !canUpdate) return refusal
      const value = after()
      return permits(canUpdate, value, { self: node.instance, operator, input: value })
        ? undefined
        : NOT_PERMITTED
    },
  }
}

/** Has `toJSON` leave out a field that is secret, or that the operator may not read. */
function withReadRules({ hidden, traits, toJSON }: TypedField): Partial<FieldType> | undefined {
  if (!hidden) return undefined
  return {
    toJSON(value, writing) {
      if (writing.showsSecrets) return toJSON(value, writing)
      if (traits.writeOnly || traits.internal) return undefined
      const shown = (writing.node as StoreNode).get(writing.key as number)
      return permits(traits.canRead, shown, writingContext(writing)) ? toJSON(value, writing) : undefined
    },
  }
}

/** A write to one field, as a server sees it. */
export interface FieldWrite {
  /** The snapshots of the slot. For a new store, `before` is not looked at. */
  readonly before?: Json
  readonly after: Json | undefined
  readonly creating: boolean
  readonly operator?: Operator | null
  /** Ids, timestamps and `setOnSave` values pass although the field is read-only. */
  readonly trustsGenerated?: boolean
}

/** Why a write breaks the field's rules, if it does. `node` is the `self` of its permissions. */
export function writeRefusal(node: StoreNode, field: Field, write: FieldWrite): string | undefined {
  const { type } = field
  if (!isTyped(type)) return undefined
  const { traits } = type
  const { after = null, creating, operator, trustsGenerated } = write
  if (trustsGenerated && traits.setOnSave) return undefined
  const context = { self: node.instance, operator, input: after }

  let before: unknown = write.before ?? null
  if (creating) {
    const preset = traits.fromOperator ? operatorValue(type, context) : undefined
    const isGenerated = type.generates && (traits.readOnly || !traits.canCreate)
    if (preset === undefined && trustsGenerated && isGenerated) return undefined
    const initial = preset === undefined ? initialValue(node, field) : heldOperatorValue(type, preset)
    before = stateOf(node, field, findNode(initial) ?? initial)
  }
  if (isUnchanged(type, before, after, creating)) return undefined

  const rules = creating ? traits.canCreate : traits.canUpdate
  const value = rules && type.leaf ? readApart(node, field, 'snapshot', after) : after
  const isPermitted = permits(rules, value, context)
  return ruleAgainst(traits, before, after, creating) ?? (isPermitted ? undefined : NOT_PERMITTED)
}

/** What a field of a new instance holds when it is given no input. */
function initialValue(node: StoreNode, field: Field): unknown {
  if (field.declaration?.initializesItself) return new node.schema.Class()[field.name as never]
  return readApart(node, field, 'default', undefined)
}

/** Reads a value for a field, without writing it there. */
function readApart(node: StoreNode, field: Field, mode: 'default' | 'snapshot', input: unknown): Value {
  return field.type.read(input, undefined, fieldReading(mode, node, field))
}
