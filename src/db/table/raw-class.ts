// A record as a store is a dozen objects, and making them is most of the time of a large load. So a loaded
// record stays raw until it is first used: it is JSON that reads as a snapshot with no issue, and gives the
// same store whenever it is read. The fields' own types decide whether input is such JSON, by reading it
// for a stand-in store. Input that they cannot vouch for is built at once, and fails as any other does.

import { KEEP, type Field, type FieldType, type Value } from '../../store/field.js'
import { construct } from '../../store/instance.js'
import { equalPlain, isMarkedUnset, markUnset, setKey, type Json, type JsonObject } from '../../store/json.js'
import { everyTree } from '../../store/plugin.js'
import { Reading, type Mode } from '../../store/reading.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode, UNSET } from '../../store/store-node.js'
import { storedForms } from '../../store/stored-forms.js'
import { TreeNode } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import { NO_CONTEXT } from '../../types/checking.js'
import { isTyped, traitsOf } from '../../types/core/data-type.js'
import { isStoredDate } from '../../types/data/time.js'
import { issuesBelow } from '../../types/issues.js'
import { constructionOf, hasProperties } from './construction.js'
import { hasNoRules, rawTraitsOf, type RawTraits } from './raw-field.js'

/** A store that lies deeper than this is built, so that the limit on nesting is met where it always is. */
const DEEPEST = 50

/** How input comes in. */
export interface Intake {
  readonly mode: Mode
  readonly checks: boolean
  /** The input is a document's. It never changes, so it need not be copied, and what it lacks is not added. */
  readonly isStored: boolean
}

type RawField = Field & RawTraits

/** A reading for a stand-in store. */
class Trial extends Reading {
  constructor(mode: Mode, node: StoreNode) {
    super(mode, '')
    this.node = node
  }

  override value(type: FieldType, input: unknown, current: Value): Value {
    // A load leaves such an item out, and reports it.
    if (input === null && type.isRequiredItem) return this.fail('required', '')
    return super.value(type, input, current)
  }
}

const rawClasses = new WeakMap<Schema, RawClass>()

/** Checks and reads the JSON of one class's stores without building them. */
export class RawClass {
  /** Whether its stores may be built later than they are loaded. */
  private readonly isLazy: boolean = false
  private readonly fields: readonly RawField[] = []
  /** Has a key for each field. Filling in a copy is quicker than adding the keys, and takes less memory. */
  private readonly template: JsonObject
  /** Takes the place of the store in a reading. Nothing is ever written to it. */
  private readonly standIn: StoreNode
  /** Reads the values of raw JSON, which has no issues. */
  private readonly peeking: Trial
  /** Reads input. It is replaced once it has found an issue. */
  private trial: Trial
  /** Whether a constructor or an initializer may give fields values. */
  private readonly usesThis: boolean
  /** The slots of a new instance, before input or defaults fill them. */
  private blank: readonly Value[] | undefined

  private constructor(readonly schema: Schema) {
    const { seemsPure, properties, usesThis } = constructionOf(schema.Class)
    this.usesThis = usesThis
    this.template = Object.fromEntries(schema.fields.map(({ jsonName }) => [jsonName, null]))
    this.standIn = new StoreNode({}, schema, true)
    this.peeking = new Trial('snapshot', this.standIn)
    this.trial = new Trial('snapshot', this.standIn)
    const { lazy } = schema.config
    if (!(lazy ?? seemsPure)) return
    try {
      const sample = seemsPure ? construct(schema) : undefined
      if (sample && !lazy && !hasProperties(sample, properties)) return
      this.blank = sample?.values
      this.fields = schema.fields.map((field) => ({ ...field, ...rawTraitsOf(field.type) }))
      this.isLazy = true
    } catch {
      // The declaration has a mistake. Building the records during the load reports it.
    }
  }

  /** The reader for a class. */
  static of(schema: Schema): RawClass {
    let rawClass = rawClasses.get(schema)
    if (!rawClass) {
      rawClass = new RawClass(schema)
      rawClasses.set(schema, rawClass)
    }
    return rawClass
  }

  /** Whether any field of the class, or of a class nested in it, passes a test. */
  hasField(test: (field: RawTraits, owner: Schema) => unknown): boolean {
    // A Set's loop reaches what is added on the way, and nothing twice, so a class may contain itself.
    const schemas = new Set([this.schema])
    for (const schema of schemas) {
      for (const field of RawClass.of(schema).fields) {
        if (test(field, schema)) return true
        if (field.nested) schemas.add(field.nested)
      }
    }
    return false
  }

  /** Whether a raw record can have issues: only rules that need the store were not checked when it was loaded. */
  mayHaveIssues(): boolean {
    return this.hasField((field, { config }) => field.hasDynamicRules || config.validators?.length)
  }

  /** The raw JSON for input, which shares nothing that the caller may change. `KEEP` if it has to be built. */
  check(input: unknown, intake: Intake, depth: number): JsonObject | typeof KEEP {
    const { config, byJsonName } = this.schema
    if (!this.isLazy || depth > DEEPEST || (input as object | undefined)?.constructor !== Object) return KEEP
    if (intake.checks && config.validators?.length) return KEEP
    const given = input as JsonObject
    const mindsExtra = config.extra && config.extra !== 'ignore'
    if (mindsExtra && !Object.keys(given).every((key) => byJsonName.has(key))) return KEEP
    const raw = intake.isStored ? given : { ...this.template }
    for (const field of this.fields) {
      const { type, jsonName } = field
      let json: unknown = given[jsonName]
      const isAsIs = intake.mode === 'snapshot' ? field.restoresAsIs : type.takesAsIs
      if (!isAsIs?.(json)) json = this.checkField(field, given, json, intake, depth)
      if (json === KEEP) return KEEP
      if (raw !== given) setKey(raw, jsonName, json)
    }
    return raw
  }

  /** What a field would hold. Nested stores are given as `wrap` makes them, and a list may be an array. */
  valueIn(
    raw: JsonObject,
    index: number,
    wrap?: (nested: RawClass, raw: JsonObject, at?: number) => Value,
  ): Value {
    const field = this.fields[index]
    const json = raw[field.jsonName]
    if (field.restoresAsIs?.(json)) return json
    if (json == null || !(field.nested ?? field.listItem?.takesAsIs)) return this.peek(field, json)
    if (!field.nested) return json
    const nested = RawClass.of(field.nested)
    const valueOf = (item: Json, at?: number) => item && wrap?.(nested, item as JsonObject, at)
    return field.listItem ? (json as Json[]).map(valueOf) : valueOf(json)
  }

  /** The snapshot that the store would have. */
  snapshotOf(raw: JsonObject, writing = new Writing()): JsonObject {
    const snapshot = {}
    for (const { index, jsonName, type, nested, isBareDate } of this.fields) {
      if (type.transient) continue
      if (isBareDate && isStoredDate(raw[jsonName])) {
        setKey(snapshot, jsonName, raw[jsonName])
        continue
      }
      const value = this.valueIn(raw, index, (inner, json) => inner.snapshotOf(json, writing))
      let json: unknown
      if (nested && raw[jsonName] != null) json = Object.freeze(value)
      else if (Array.isArray(value) && type.item) json = writing.snapshot(value)
      else json = writing.snapshotAt(this.standIn, index, value)
      if (json !== undefined) setKey(snapshot, jsonName, json)
      else if (this.schema.fields[index].wasUnset) markUnset(snapshot, jsonName)
    }
    return Object.freeze(snapshot)
  }

  /** The value that a field's type reads from raw JSON. */
  private peek({ index, type }: RawField, json: unknown): Value {
    this.peeking.field = this.schema.fields[index]
    return type.read(json, undefined, this.peeking)
  }

  /** The raw JSON of one field, or `KEEP`. */
  private checkField(
    field: RawField,
    input: JsonObject,
    json: unknown,
    intake: Intake,
    depth: number,
  ): unknown {
    const { type, nested, listItem } = field
    // It may be one that every object has, such as `valueOf`, which the ordinary reader takes for a missing key.
    if (typeof json === 'function') return KEEP
    if (json === undefined && !this.mayLack(field, input, intake)) return KEEP
    if (type.transient) return this.mayPassOver(field, json, intake) ? undefined : KEEP
    // A `State` field may answer null with a new store, whose constructor must not run for a trial.
    if (json == null && nested && !listItem && !isTyped(type) && !RawClass.of(nested).isLazy) return KEEP
    if (json == null) return this.tryToRead(field, input, json, intake)
    if (type.hidden && intake.mode === 'json' && traitsOf(type).internal) return KEEP
    if (field.isBareDate && isStoredDate(json)) return json
    if (type.merging && intake.isStored && storedForms.find(everyTree)?.vouchesFor(type, json)) return json
    if (nested && !listItem) return RawClass.of(nested).check(json, intake, depth + 1)
    const takesAsIs = listItem?.takesAsIs
    if (!nested && !takesAsIs) return this.tryToRead(field, input, json, intake)
    if (!Array.isArray(json)) return KEEP
    const items: unknown[] = intake.isStored ? json : [...(json as unknown[])]
    for (let at = 0; at < items.length; at++) {
      if (takesAsIs?.(items[at])) continue
      // A `State` list may hold plain objects, which its type has to read.
      if (listItem && !nested && !isTyped(listItem)) return this.tryToRead(field, input, json, intake)
      const item = nested ? RawClass.of(nested).check(items[at], intake, depth + 1) : KEEP
      if (item === KEEP) return KEEP
      if (items !== json) items[at] = item
    }
    return items
  }

  /** Whether a field that the input lacks gets its type's default, and nothing has to be stored for it. */
  private mayLack(
    { index, name, jsonName, type, declaration }: RawField,
    input: object,
    intake: Intake,
  ): boolean {
    // A snapshot may say that it is undefined on purpose, and stored data may have it under its other name.
    if (Object.hasOwn(input, jsonName)) {
      if (!isMarkedUnset(input, jsonName) || isTyped(type) || !type.takesAsIs) return false
      if (type.read(undefined, undefined, this.peeking) !== undefined) return false
      if (intake.mode === 'snapshot') this.schema.fields[index].wasUnset = true
    } else if (Object.hasOwn(input, name)) return false
    if (type.generates && (intake.isStored || type.transient)) return false
    if (this.usesThis) this.blank ??= construct(this.schema).values
    return !declaration?.initializer && (!this.blank || this.blank[index] === UNSET)
  }

  /** Whether reading leaves a field that is not stored as a new store has it. */
  private mayPassOver(field: RawField, json: unknown, intake: Intake): boolean {
    const { type, hasDynamicRules, dynamicSteps } = field
    const { link, getter, setter } = traitsOf(type)
    if (intake.mode === 'snapshot') return true
    if (link) return true
    if (getter) return json === undefined || !setter
    if (json !== undefined || hasDynamicRules || dynamicSteps.length > 0) return false
    // Any other default may run the app's code, such as the constructor of a store.
    return isTyped(type) && hasNoRules(type) && (field.isSelfContained || hasNoDefault(field))
  }

  /** Has the field's type read a value for the stand-in. It gives the raw JSON, or `KEEP`. */
  private tryToRead(field: RawField, input: JsonObject, json: unknown, intake: Intake): unknown {
    if (!mayTry(field, json, intake)) return KEEP
    const { trial } = this
    trial.mode = intake.mode
    trial.checks = intake.checks
    trial.field = this.schema.fields[field.index]
    trial.input = input
    try {
      const value = field.type.read(json, undefined, trial)
      if (trial.issues.length === 0 && trial.waiting === 0) {
        return value !== KEEP && isSound(field, value) ? this.jsonFor(field, json, value, intake) : KEEP
      }
    } catch {
      // Building the store meets the same error, and knows its place.
    }
    this.trial = new Trial(intake.mode, this.standIn)
    return KEEP
  }

  /** The raw JSON for a value that was read from `json`. */
  private jsonFor(field: RawField, json: unknown, value: Value, { isStored }: Intake): unknown {
    // The items of a default have to be stored, and a nested store has to be built.
    if (json == null && value instanceof TreeNode && (isStored || !field.isSelfContained)) {
      const isEmpty = !(value instanceof StoreNode) && [...value.entries()].length === 0
      if (!isEmpty) return KEEP
    }
    if (isStored) return json
    // Writing the snapshot throws for what JSON cannot carry.
    const raw = isJsonPrimitive(value) ? value : new Writing().snapshotAt(this.standIn, field.index, value)
    const isExact = field.isExact || value instanceof TreeNode || equalPlain(this.peek(field, raw), value)
    return isExact ? raw : KEEP
  }
}

/** Whether a type can read JSON with no store at hand, and without keeping any of the caller's objects. */
function mayTry(field: RawField, json: unknown, { mode, checks }: Intake): boolean {
  const { isSelfContained, isExact, dynamicSteps } = field
  // Any field can be empty. A default would be the user's own object.
  if (!isSelfContained && (json != null || !hasNoDefault(field))) return false
  if (mode === 'snapshot' && json !== undefined) return true
  if (!isExact && !field.isBareAny && json && typeof json === 'object') return false
  const mayBeNull = json == null || typeof json === 'object' || (typeof json === 'string' && !json.trim())
  return dynamicSteps.every((step) => (step.isDefault ? !mayBeNull : !step.transform && !checks))
}

/** Whether nothing but an empty list can take the place of a missing value. */
function hasNoDefault({ type, nested }: RawField): boolean {
  if (!isTyped(type)) return !!nested
  if (type.traits.nonNull) return false
  return type.steps.every((step) => step.data ?? (!step.transform || equalPlain(step.args, [[]])))
}

/** Whether a value is its own snapshot. */
function isJsonPrimitive(value: Value): boolean {
  return value == null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)
}

/** Whether a value breaks none of the rules that `getErrors` can leave to the load. */
function isSound({ type, hasDynamicRules }: RawField, value: Value): boolean {
  if (hasDynamicRules || !isTyped(type)) return true
  if (type.traits.link) return value != null || !type.traits.required
  if (type.inspect(value, NO_CONTEXT)) return false
  return !(value instanceof TreeNode) || issuesBelow(value).length === 0
}
