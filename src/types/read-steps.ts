import { KEEP, type FieldType, type Value } from '../store/field.js'
import { findNode } from '../store/instance.js'
import { copyPlain, equalPlain } from '../store/json.js'
import type { Reading } from '../store/reading.js'
import { TreeNode } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import { lastingChecks, mismatch, plainOf, runCheck } from './checking.js'
import { report, restore } from './data/codec.js'
import type { DataType, TypedField } from './data/data-type.js'
import { issuesBelow } from './issues.js'
import { missingKey, warnOfNearMiss } from './near-miss.js'
import { Failure, required, type Step, type StepContext } from './step.js'
import type { Traits } from './traits.js'

const NO_CONTEXT: StepContext = { self: undefined }

/** What callbacks are told during a reading. */
export function contextOf(reading: Reading, input?: unknown): StepContext {
  return { self: reading.node?.instance, operator: reading.operator, input }
}

/** Compiles a chain into the function that reads its field. `isItem`: it is part of a list or the like. */
export function compileReader(type: TypedField, isItem: boolean): FieldType['read'] {
  const { data, steps, traits, mandatory } = type
  const needsContext = steps.some((step) => step.dynamic)
  const startsEmpty = data.item && !traits.nullable
  const refuse = (reading: Reading, failure: Failure, value: Value) =>
    report(reading, withoutSecret(type, failure, value))

  /** Puts what a default or a transformer gave in the data type's form. */
  const place = (value: unknown, current: Value, reading: Reading, isDefault: boolean): Value => {
    if (!data.hasNodes) return data.read ? data.read(value, current, reading) : data.convert(value, true)
    const { merge } = reading
    reading.merge = false
    // A default is made apart and then restored, so that what is there is updated in place.
    const restores = isDefault && current instanceof TreeNode && !findNode(value)
    let node = reading.inMode('value', () => data.read!(value, restores ? undefined : current, reading))
    if (restores && node instanceof TreeNode) {
      const snapshot = node.snapshot(new Writing())
      node = reading.inMode('snapshot', () => data.read!(snapshot, current, reading))
    }
    reading.merge = merge
    if (node instanceof TreeNode && !(data.item && value === data.empty)) checkPlaced(node, reading)
    return node
  }

  /** Runs the steps. `done` is what the first one gave, if the caller has run it, and `since` the issues before it. */
  const runChain = (
    input: unknown,
    current: Value,
    reading: Reading,
    done?: Value,
    since?: number,
  ): Value => {
    const context = needsContext ? contextOf(reading, input) : NO_CONTEXT
    let checks = reading.checks
    let value: Value = input ?? null
    let isTyped = false
    let postponed: [Step, Value][] | undefined
    for (const step of reading.isTransformed?.() ? withoutTransformers(type) : steps) {
      if (step.data) {
        isTyped = true
        if (value === null) continue
        if (data.read) {
          const count = since ?? reading.issues.length
          value = since === undefined ? data.read(value, current, reading) : done
          // What could not be read is left out of a list, whose own checks would then mislead.
          for (let at = count; checks && at < reading.issues.length; at++)
            checks = reading.issues[at].code !== 'type'
          if (
            value instanceof TreeNode &&
            reading.mode === 'input' &&
            !value.parent &&
            findNode(input) === value
          ) {
            checkPlaced(value, reading)
          }
        } else value = data.convert(value, reading.mode !== 'json' || value !== input)
      } else if (step.transform && (value !== null || step.takesNull)) {
        if (step.name === 'default' && value !== null) continue
        const before = value
        value = step.transform(typeof value === 'object' ? plainOf(value) : value, context, traits) ?? null
        if (isTyped && value !== null && !(value instanceof Failure) && (before === null || data.hasNodes)) {
          value = place(
            before === null ? copyPlain(value, reading) : value,
            before ?? current,
            reading,
            before === null,
          )
        }
        // A rule that fails while it transforms leaves the value alone when checks are off.
        if (value instanceof Failure && !reading.checks && value.code !== 'type') value = before
      }
      if (value === KEEP) return KEEP
      if (value instanceof Failure) return refuse(reading, value, input)
      if (!checks || !step.check) continue
      if (step.dynamic || postponed) (postponed ??= []).push([step, value])
      else {
        const failure = runCheck(step, value, context)
        if (failure) refuse(reading, failure, value)
        checks = !failure
      }
    }

    if (value === null) {
      if (startsEmpty || (traits.nonNull && data.empty !== undefined)) {
        value = place(data.empty, current, reading, true)
        if (checks && steps.length > 1) type.check?.(value, reading)
        return value
      }
      if (data.generate) value = data.generate()
      else if (checks && mandatory) failEmpty(input, reading)
    } else if (!data.holds(value)) return refuse(reading, mismatch(data, value), input)
    if (postponed) checkLater(postponed, context, reading)
    return value
  }

  const failEmpty = (input: unknown, reading: Reading) => {
    if (isItem) return report(reading, required(traits))
    const { node, field } = reading
    // The setter of a calculated field may yet fill it.
    return reading.later(() => {
      if (node.value(field.index) == null)
        report(reading, (input === undefined && missingKey(reading, traits)) || required(traits))
    })
  }

  // Checks that look at other values wait until all of the input is in.
  const checkLater = (checks: [Step, Value][], context: StepContext, reading: Reading) =>
    reading.later(() =>
      checks.some(([step, value]) => {
        const failure = runCheck(step, value, context)
        return failure && refuse(reading, failure, value)
      }),
    )

  const readValue = (input: unknown, current: Value, reading: Reading): Value => {
    const { mode } = reading
    // A new instance holds its literals, which is how a union knows its class.
    if (input === undefined && data.name === 'literal' && !isItem && !(mandatory && mode === 'json')) {
      input = data.values![0]
    }
    if (mode === 'value' || (mode === 'snapshot' && input !== undefined)) {
      input ??= startsEmpty ? data.empty : null
      if (input === null) return null
      if (mode === 'snapshot') return restore(data, input, current, reading)
      return data.read ? data.read(input, current, reading) : input
    }
    if (mode === 'snapshot') return reading.inMode('default', () => runChain(input, current, reading))
    if (input === undefined && !isItem && !mandatory && mode !== 'default') warnOfNearMiss?.(reading)
    const keepsId = input === null && current != null && traits.primary && mode === 'json'
    return keepsId ? current : runChain(input, current, reading)
  }

  if (data.encode) {
    return (input, current, reading) => {
      const value = readValue(input, current, reading)
      return reading.mode !== 'value' && encodeAlike(data, current, value) ? current : value
    }
  }
  if (!data.hasNodes || !steps[0].data) return readValue
  // Going down from here, not from the large frames above, lets 500 levels fit on the stack.
  return (input, current, reading) => {
    const inner = input != null && data.delegate?.(input, current, reading)
    if (!inner) return readValue(input, current, reading)
    const since = reading.issues.length
    const value = inner.read(input, current, reading)
    const isDone =
      reading.mode === 'value' ||
      reading.mode === 'snapshot' ||
      (steps.length === 1 && value instanceof TreeNode && reading.mode === 'json')
    return isDone ? value : runChain(input, current, reading, value, since)
  }
}

/** `takesAsIs` for a chain that only checks, and whose field no rule keeps input from. */
export function asIsTest({ asIs }: DataType, steps: readonly Step[], traits: Traits): FieldType['takesAsIs'] {
  const isPlain = (step: Step) => step.data ?? (step.name === 'default' || !(step.transform || step.dynamic))
  const { link, getter, temp, readOnly, internal, canCreate, fromOperator } = traits
  if (
    !asIs ||
    !steps.every(isPlain) ||
    link ||
    getter ||
    temp ||
    readOnly ||
    internal ||
    canCreate ||
    fromOperator
  ) {
    return undefined
  }
  const checks = steps.flatMap((step) => step.check ?? [])
  if (checks.length === 0) return asIs
  return (input) => {
    let isSound = asIs(input)
    for (let at = 0; isSound && at < checks.length; at++) isSound = !checks[at](input, NO_CONTEXT)
    return isSound
  }
}

/** The steps for a value that is already in the form in which its field holds it. */
function withoutTransformers({ steps, data }: TypedField): Step[] {
  const checks = lastingChecks(steps, data).map((step) => ({ ...step, transform: undefined }))
  return [steps.find((step) => step.data)!, ...checks]
}

/** Equal bytes, patterns and custom values keep the present object, so that they notify nobody. */
function encodeAlike(data: DataType, a: Value, b: Value): boolean {
  if (typeof a !== 'object' || !a || !b || a instanceof Date || a.constructor !== b.constructor) return false
  return equalPlain(data.encode!(a), data.encode!(b))
}

/** Checks a node that got into the tree without being read: a given instance, a default, a transformer's result. */
function checkPlaced(node: TreeNode, reading: Reading): void {
  const { checks, mode } = reading
  if (mode !== 'json' && mode !== 'input') return
  const count = reading.issues.length
  reading.later(() => {
    // With issues at hand the call fails anyway, and these would repeat them.
    if (count > 0) return
    for (const { code, message, context, path } of issuesBelow(node)) {
      if (checks || code === 'type') report(reading, new Failure(code, message, context, path))
    }
  })
}

/** Replaces a message from other code that quotes the value of a `writeOnly` field. */
export function withoutSecret({ traits, data }: TypedField, failure: Failure, value: Value): Failure {
  if (!traits.writeOnly || failure.context) return failure
  const text = typeof value === 'object' ? '' : String(value as string)
  const mayQuote =
    data.name === 'custom' || failure.code === 'schema' || (text.length > 2 && failure.message.includes(text))
  return mayQuote ? new Failure(failure.code, 'is invalid', undefined, failure.below) : failure
}
