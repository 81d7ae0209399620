import { computed, createAtom, runInAction, type IAtom } from 'mobx'
import { atomically, notify, onRollback, quietly } from './batch.js'
import { summarizeForConsole } from './console-summary.js'
import { copyContent, hasContent } from './content.js'
import { currentWrite } from './current-write.js'
import { StatekeepError } from './errors.js'
import { KEEP, type Field, type FieldType, type Value } from './field.js'
import { asReplaced, firstContentOf, isSurelySame, notePlaced, remember } from './held-values.js'
import { inPlace } from './in-place.js'
import { getKey, markUnset, MAX_DEPTH, setKey, share, TOO_DEEP, type Json } from './json.js'
import { isTracking } from './mobx-internals.js'
import { fieldReading, Reading, type Mode } from './reading.js'
import type { Schema } from './schema.js'
import { placeOf, TreeNode, type Key } from './tree-node.js'
import type { Writing } from './writing.js'

/** Fills a slot whose default has not been needed yet. */
export const UNSET: unique symbol = Symbol()

/** The state of one store instance: its values in one array, and an atom for each observed field. */
export class StoreNode extends TreeNode {
  declare readonly instance: object
  declare readonly schema: Schema
  declare readonly values: Value[]
  declare private atoms: (IAtom | undefined)[] | undefined
  /** One bit for each field that has changed since `cached`; fields 32 apart share a bit. */
  declare protected stale: number
  /** The store is being built from input, so nobody can have seen it yet. */
  declare fresh: boolean

  constructor(instance: object, schema: Schema, fresh: boolean) {
    super()
    this.instance = instance
    this.schema = schema
    schema.unset ??= Array.from(schema.fields, () => UNSET)
    this.values = schema.unset.slice()
    this.atoms = undefined
    this.stale = 0
    this.fresh = fresh
  }

  get view(): object {
    return this.instance
  }

  override get className(): string {
    return this.schema.name
  }

  /** The primary key, if the class has one. */
  get id(): unknown {
    return this.schema.primary && this.value(this.schema.primary.index)
  }

  /** The field in a slot. */
  fieldAt(key: Key): Field {
    return this.schema.fields[key as number] ?? this.schema.rest
  }

  typeAt(key: Key): FieldType {
    return this.fieldAt(key).type
  }

  stepAt(key: Key, json?: boolean): string {
    const field = this.fieldAt(key)
    return json ? field.jsonName : field.name
  }

  entries(): (readonly [number, Value])[] {
    return this.values.map((_, index) => [index, this.value(index)] as const)
  }

  /** What a slot holds, without tracking. */
  value(index: number): Value {
    const value = this.values[index]
    return value === UNSET ? this.initialize(index) : value
  }

  /** What a slot holds; the present reaction comes to depend on it. */
  observe(index: number): Value {
    const value = this.value(index)
    if (isTracking()) {
      this.atoms ??= new Array<IAtom | undefined>(this.values.length)
      const atom = this.atoms[index] ?? createAtom(this.fieldAt(index).name)
      this.atoms[index] = atom
      atom.reportObserved()
    }
    return value
  }

  /** Reads a property. */
  get(index: number): unknown {
    const field = this.schema.fields[index]
    if (field.type.get) return field.type.get(this, field)
    const value = this.observe(index)
    if (typeof value !== 'object') return value
    if (value instanceof TreeNode) return value.view
    remember(value)
    return value
  }

  /** Assigns a property. */
  set(index: number, input: unknown): void {
    const field = this.schema.fields[index]
    const held = this.values[index]
    // Users can have this object from the input that it came in with, and may have changed it since.
    if (input === held && !firstContentOf(held) && hasContent(held)) this.values[index] = copyContent(held)
    if (field.type.set) atomically(() => field.type.set?.(this, field, input))
    else if (field.type.leaf && input !== undefined) runInAction(() => this.write(index, input))
    else {
      quietly(() => {
        const current = this.values[index] === UNSET ? undefined : this.values[index]
        if (current instanceof TreeNode && current.release && input !== current.view) current.release()
        const value = this.readAlone(field, 'value', input, current)
        if (value !== KEEP) this.write(index, value)
      })
    }
    if (!this.fresh) remember(this.values[index], held)
  }

  /** Gives a slot its first value: what its initializer returned, or else its default. */
  initialize(index: number, initial?: unknown): Value {
    const field = this.schema.fields[index]
    if (initial === undefined) initial = field.declaration?.initializer?.call(this.instance)
    if (initial === undefined || !field.type.leaf) {
      // A default that reads its own field finds it empty.
      this.values[index] = undefined
      initial = atomically(() => this.readFirst(field, initial))
    } else notePlaced(this, index, initial)
    this.values[index] = initial === KEEP ? null : initial
    if (!this.fresh) summarizeForConsole?.(this)
    return this.values[index]
  }

  /** Ends the building of a store from input. From here on, its writes are recorded and observed. */
  finishBuilding(): void {
    this.fresh = false
    summarizeForConsole?.(this)
  }

  /** Puts a value in a slot. Call it inside an action. `SlotWrite` explains `isUpdate`. */
  write(index: number, value: Value, isUpdate?: boolean): void {
    const { values } = this
    // Nobody can have seen a store that is being built, so there is nothing to record or announce.
    // This path stays inline because hydration runs it for every field.
    if (this.fresh && !this.atoms && !this.extras && !this.cached) {
      const before = values[index]
      if (before === value) return
      if (value === undefined && before !== UNSET) this.fieldAt(index).wasUnset = true
      if (typeof value === 'object') this.adopt(value, index, true)
      if (typeof before === 'object') this.disown(before, index)
      values[index] = value
      return
    }
    const before = asReplaced(this, index, this.value(index))
    if (Object.is(before, value)) return
    if (this.parent && index === this.schema.primary?.index) {
      // 0 and -0 are one key.
      if (before === value) return
      throw new StatekeepError(
        'forbidden',
        `${placeOf(this, [this.stepAt(index)])}: the primary key of a store that has a parent cannot change. Remove the store first`,
      )
    }
    this.adopt(value, index)
    const wasExtraPlace = this.disown(before, index)
    values[index] = value
    if (value === undefined) this.fieldAt(index).wasUnset = true
    summarizeForConsole?.(this)
    onRollback(() => this.write(index, before, isUpdate))
    this.announce({ kind: 'slot', node: this, key: index, before, isUpdate, wasExtraPlace })
    this.signal(index)
  }

  remove(child: TreeNode, key = child.key): void {
    this.write(key as number, null)
  }

  override signal(key: Key): void {
    const atom = this.atoms?.[key as number]
    if (atom) notify(atom)
  }

  /** Calls `compute` on the instance, and keeps the answer for as long as a reaction observes it. */
  cachedWhileObserved<T>(compute: (this: object) => T): T {
    let box = this.extras?.computeds?.get(compute)
    if (currentWrite.deferred || (!box && !isTracking())) return compute.call(this.instance)
    if (!box) {
      box = computed(compute, { context: this.instance, equals: isSurelySame })
      this.extras ??= {}
      this.extras.computeds ??= new Map()
      this.extras.computeds.set(compute, box)
    }
    return box.get() as T
  }

  snapshot(writing: Writing): Json {
    const { cached, stale } = this
    if (cached && !stale) return cached
    const { problems } = writing
    writing.depth++
    if (writing.depth > MAX_DEPTH) writing.abort('limit', TOO_DEEP)
    const result = {}
    for (const { index, jsonName, type, wasUnset } of this.schema.fields) {
      if (type.transient) continue
      const previous = cached && getKey(cached, jsonName)
      const unchanged = cached && !(stale & (1 << index))
      const json = unchanged ? previous : writing.snapshotAt(this, index, this.value(index), previous)
      if (json !== undefined) setKey(result, jsonName, json)
      else if (wasUnset && this.values[index] === undefined) markUnset(result, jsonName)
    }
    const { index } = this.schema.rest
    if (this.values[index]) addRest(result, writing.snapshotAt(this, index, this.values[index]))
    writing.depth--
    if (writing.problems > problems) return result
    return this.cache(share(result, cached), 0)
  }

  toJSON(writing: Writing): unknown {
    // `pick` and `omit` name fields of the top store only.
    const { pick, omit, omitNull } =
      writing.depth === 0 ? writing.options : { omitNull: writing.options.omitNull }
    writing.depth++
    if (writing.depth > MAX_DEPTH) writing.abort('limit', TOO_DEEP)
    const result = {}
    for (const field of this.schema.fields) {
      const { name, index } = field
      if ((pick && !pick.includes(name)) || omit?.includes(name)) continue
      const value = this.observe(index)
      inPlace?.check(this, index, value)
      if (writing.isDefault?.(this, field)) continue
      const json = writing.jsonAt(this, index, value)
      if (json !== undefined && !(omitNull && json === null)) setKey(result, field.jsonName, json)
    }
    const { rest, config } = this.schema
    if (!pick && (config.extra === 'allow' || this.values[rest.index])) {
      addRest(result, writing.jsonAt(this, rest.index, this.observe(rest.index)))
    }
    writing.depth--
    return result
  }

  protected markStale(key: Key): boolean {
    if (this.typeAt(key).transient) return false
    this.stale |= 1 << (key as number)
    return true
  }

  /** Reads a slot's first value. That is no write, so nobody is told. */
  private readFirst(field: Field, initial: unknown): Value {
    const value = this.readAlone(field, initial === undefined ? 'default' : 'value', initial)
    this.adopt(value, field.index, true)
    return value
  }

  /** Reads input for one field, in a reading of its own. */
  private readAlone(field: Field, mode: Mode, input: unknown, current?: Value): Value {
    const reading = fieldReading(mode, this, field)
    reading.path.push(field.name)
    const value = field.type.read(input, current, reading)
    reading.finish()
    return value
  }
}

/** Adds the keys that no field claims to the JSON of a store. */
export function addRest(result: object, rest: unknown): void {
  for (const [key, value] of Object.entries(rest ?? {}))
    if (!Object.hasOwn(result, key)) setKey(result, key, value)
}

/** The store that a node is, or lies in. */
export function ownerOf(node: TreeNode | undefined): StoreNode | undefined {
  while (node && !(node instanceof StoreNode)) node = node.parent
  return node
}

/** Starts the reading of plain assignments into a list or map. */
export function readingInto(container: TreeNode): Reading {
  const reading = new Reading('value', container)
  let child = container
  while (child.parent && !(child.parent instanceof StoreNode)) child = child.parent
  if (child.parent instanceof StoreNode) {
    reading.node = child.parent
    reading.field = child.parent.fieldAt(child.key)
  }
  return reading
}

/** What users see of a value in a list or map. They may change it in place from then on. */
export function handOut(value: Value): unknown {
  if (value instanceof TreeNode) return value.view
  remember(value)
  return value
}
