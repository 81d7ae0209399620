import { KEEP, type FieldType, type Value } from '../store/field.js'
import { findNode } from '../store/instance.js'
import { copyPlain, equalPlain } from '../store/json.js'
import type { Reading } from '../store/reading.js'
import { ownerOf } from '../store/store-node.js'
import { TreeNode } from '../store/tree-node.js'
import { Writing } from '../store/writing.js'
import { lastingChecks, mismatch, NO_CONTEXT, plainOf, runCheck, withoutSecret } from './checking.js'
import { report, restore } from './data/codec.js'
import type { DataType, TypedField } from './core/data-type.js'
import { issuesBelow } from './issues.js'
import { missingKey, warnOfNearMiss } from './near-miss.js'
import { Failure, required, type Step, type StepContext } from './core/step.js'
import { replacesNullWithEmpty, startsEmpty } from './presence.js'

/** What callbacks are told during a reading. */
export function contextOf(reading: Reading, input?: unknown): StepContext {
  return { self: reading.node?.instance, operator: reading.operator, input }
}

/** What callbacks are told during a `toJSON`. */
export function writingContext({ node, options }: Writing): StepContext {
  return { self: ownerOf(node)?.instance, operator: options.operator }
}

/** Compiles a chain into the function that reads its field. `isItem`: it is part of a list or the like. */
export function compileReader(type: TypedField, isItem: boolean): FieldType['read'] {
  const { data, steps } = type
  const reader = new ChainReader(type, isItem)
  // A bound method takes no stack frame of its own, as an arrow function around it would.
  if (data.encode) return reader.readEncoded.bind(reader)
  if (data.hasNodes && steps[0].data) return reader.readNested.bind(reader)
  return reader.read.bind(reader)
}

/** A check that waits until all of the input is in, with the value that it is to see. */
type PostponedCheck = [Step, Value]

/** Reads the values of one chain, in each mode of a `Reading`. */
class ChainReader {
  private readonly data: DataType
  private readonly needsContext: boolean
  /** A list, set or dict holds an empty one in place of null. */
  private readonly startsEmpty: boolean

  constructor(
    private readonly type: TypedField,
    private readonly isItem: boolean,
  ) {
    this.data = type.data
    this.needsContext = type.steps.some((step) => step.dynamic)
    this.startsEmpty = startsEmpty(type.data, type.traits)
  }

  /** Reads a value in the way that the mode asks for. */
  read(input: unknown, current: Value, reading: Reading): Value {
    const { data, isItem } = this
    const { mandatory } = this.type
    const { mode } = reading
    // A new instance holds its literals, which is how a union knows its class.
    if (input === undefined && data.name === 'literal' && !isItem && !(mandatory && mode === 'json')) {
      input = data.values?.[0]
    }
    // These two modes run no steps. They stay in this method, which saves a frame for each level of nesting.
    if (mode === 'value' || (mode === 'snapshot' && input !== undefined)) {
      input ??= this.startsEmpty ? data.empty : null
      if (input === null) return null
      if (mode === 'snapshot') return restore(data, input, current, reading)
      return data.read ? data.read(input, current, reading) : input
    }
    // A field that a snapshot lacks gets what a new instance holds.
    if (mode === 'snapshot') return reading.inMode('default', () => this.runSteps(input, current, reading))
    if (input === undefined && !isItem && !mandatory && mode !== 'default') warnOfNearMiss?.(reading)
    return this.runSteps(input, current, reading)
  }

  /** Reads a value whose JSON is not the value itself. If the JSON is unchanged, the present object stays. */
  readEncoded(input: unknown, current: Value, reading: Reading): Value {
    const value = this.read(input, current, reading)
    return reading.mode !== 'value' && encodeAlike(this.data, current, value) ? current : value
  }

  /** Reads a store, list or dict. Descending from this small frame, not from `runSteps`, lets 500 levels fit on the stack. */
  readNested(input: unknown, current: Value, reading: Reading): Value {
    const inner = input != null && this.data.delegate?.(input, current, reading)
    if (!inner) return this.read(input, current, reading)
    const issuesBefore = reading.issues.length
    const value = inner.read(input, current, reading)
    if (reading.mode === 'value' || reading.mode === 'snapshot') return value
    if (this.type.steps.length === 1 && value instanceof TreeNode && reading.mode === 'json') return value
    return this.runSteps(input, current, reading, value, issuesBefore)
  }

  /**
   * Takes input through the steps. It is one long method because every value that is read passes through it,
   * and a part that called `data.read` would add a stack frame for each level of nesting.
   *
   * If the caller has run the data type's step, `nested` is its result, and `issuesBefore` is how many issues
   * there were until then.
   */
  private runSteps(
    input: unknown,
    current: Value,
    reading: Reading,
    nested?: Value,
    issuesBefore?: number,
  ): Value {
    const { type, data } = this
    const context = this.needsContext ? contextOf(reading, input) : NO_CONTEXT
    let isChecking = reading.checks
    let value: Value = input ?? null
    let isPastDataType = false
    let postponed: PostponedCheck[] | undefined
    for (const step of reading.isTransformed?.() ? withoutTransformers(type) : type.steps) {
      if (step.data) {
        isPastDataType = true
        if (value === null) continue
        if (data.read) {
          const firstIssue = issuesBefore ?? reading.issues.length
          value = issuesBefore === undefined ? data.read(value, current, reading) : nested
          // What could not be read is left out of a list, whose own checks would then mislead.
          isChecking &&= !hasTypeIssue(reading, firstIssue)
          if (value instanceof TreeNode && isGivenStore(value, input, reading)) checkPlaced(value, reading)
        } else value = data.convert(value, reading.mode !== 'json' || value !== input)
      } else if (step.transform && (value !== null || step.takesNull)) {
        if (step.isDefault && value !== null) continue
        const result = step.transform(
          typeof value === 'object' ? plainOf(value) : value,
          context,
          type.traits,
        )
        value = this.takeResult(result ?? null, value, isPastDataType, current, reading)
      }
      if (value === KEEP) return KEEP
      if (value instanceof Failure) return this.refuse(value, input, reading)
      if (!isChecking || !step.check) continue
      if (step.dynamic || postponed) {
        postponed ??= []
        postponed.push([step, value])
      } else isChecking = this.passesCheck(step, value, context, reading)
    }

    if (value === null) {
      if (replacesNullWithEmpty(data, type.traits)) return this.emptyValue(current, reading, isChecking)
      if (data.generate) value = data.generate()
      else if (isChecking && type.mandatory) this.refuseNull(input, reading)
    } else if (!data.holds(value)) return this.refuse(mismatch(data, value), input, reading)
    if (postponed) this.checkLater(postponed, context, reading)
    return value
  }

  /** The value to go on with, after a transformer has made `result` of `before`. */
  private takeResult(
    result: Value,
    before: Value,
    isPastDataType: boolean,
    current: Value,
    reading: Reading,
  ): Value {
    let value = result
    if (isPastDataType && result !== null && !(result instanceof Failure)) {
      if (before === null) value = this.place(copyPlain(result, reading), current, reading, true)
      else if (this.data.hasNodes) value = this.place(result, before ?? current, reading, false)
    }
    // A rule that fails while it transforms leaves the value alone when checks are off.
    const isIgnored = value instanceof Failure && !reading.checks && value.code !== 'type'
    return isIgnored ? before : value
  }

  /** Puts what a default or a transformer gave in the data type's form. */
  private place(value: unknown, current: Value, reading: Reading, isDefault: boolean): Value {
    const { data } = this
    const { read } = data
    if (!read) return data.convert(value, true)
    if (!data.hasNodes) return read(value, current, reading)
    const { merge } = reading
    reading.merge = false
    // A default is made apart and then restored, so that what is there is updated in place.
    const restores = isDefault && current instanceof TreeNode && !findNode(value)
    let node = reading.inMode('value', () => read(value, restores ? undefined : current, reading))
    if (restores && node instanceof TreeNode) {
      const snapshot = node.snapshot(new Writing())
      node = reading.inMode('snapshot', () => read(snapshot, current, reading))
    }
    reading.merge = merge
    if (node instanceof TreeNode && !(data.item && value === data.empty)) checkPlaced(node, reading)
    return node
  }

  /** The data type's empty value, for a field that never holds null. The checks passed over null, so they see it now. */
  private emptyValue(current: Value, reading: Reading, isChecking: boolean): Value {
    const value = this.place(this.data.empty, current, reading, true)
    if (isChecking && this.type.steps.length > 1) this.type.check?.(value, reading)
    return value
  }

  /** Runs a step's check, and reports its failure. */
  private passesCheck(step: Step, value: Value, context: StepContext, reading: Reading): boolean {
    const failure = runCheck(step, value, context)
    if (failure) this.refuse(failure, value, reading)
    return !failure
  }

  /** Checks that look at other values wait until all of the input is in. They stop at the first failure. */
  private checkLater(checks: PostponedCheck[], context: StepContext, reading: Reading): void {
    reading.later(() => checks.every(([step, value]) => this.passesCheck(step, value, context, reading)))
  }

  /** Reports that a mandatory field or item has no value. */
  private refuseNull(input: unknown, reading: Reading): void {
    const { traits } = this.type
    if (this.isItem) {
      report(reading, required(traits))
      return
    }
    const { node, field } = reading
    // The setter of a calculated field may yet fill it.
    reading.later(() => {
      if (node.value(field.index) != null) return
      const nearMiss = input === undefined ? missingKey(reading, traits) : undefined
      report(reading, nearMiss ?? required(traits))
    })
  }

  private refuse(failure: Failure, value: Value, reading: Reading): typeof KEEP {
    return report(reading, withoutSecret(this.type, failure, value))
  }
}

/** Whether any issue from this position on is about a data type. */
function hasTypeIssue({ issues }: Reading, from: number): boolean {
  for (let at = from; at < issues.length; at++) if (issues[at].code === 'type') return true
  return false
}

/** Whether a node is a store that was handed to `create` or `assign` as an instance, and so was not read. */
function isGivenStore(node: TreeNode, input: unknown, reading: Reading): boolean {
  return reading.mode === 'input' && !node.parent && findNode(input) === node
}

/** The steps for a value that is already in the form in which its field holds it. */
function withoutTransformers({ steps, data }: TypedField): Step[] {
  const checks = lastingChecks(steps, data).map((step) => ({ ...step, transform: undefined }))
  return [...steps.filter((step) => step.data), ...checks]
}

/** Equal bytes, patterns and custom values keep the present object, so that they notify nobody. */
function encodeAlike(data: DataType, a: Value, b: Value): boolean {
  if (typeof a !== 'object' || !a || !b || a instanceof Date || a.constructor !== b.constructor) return false
  return equalPlain(data.encode?.(a), data.encode?.(b))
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
