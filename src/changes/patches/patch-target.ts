import { DuplicateKeyError, kindOf } from '../../store/errors.js'
import { KEEP, type Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { copyPlain, getKey, isRecord, MAX_DEPTH, setKey } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import type { MapNode } from '../../store/map-node.js'
import { Reading } from '../../store/reading.js'
import { keyText } from '../../store/key-text.js'
import { readingInto, StoreNode } from '../../store/store-node.js'
import { loadStore } from '../../store/load-store.js'
import { ABSENT, placeOf, TreeNode, type Key } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'

type Action = 'add' | 'replace' | 'remove'

/** A node that a `move` took out, and the parent that it had. */
interface Moving {
  readonly node: TreeNode
  readonly parent: TreeNode
}

/** The place that a JSON pointer names: a slot of the tree, and the steps into the plain value there. */
export class PatchTarget {
  private node: TreeNode
  /** Absent for the whole store. */
  private key: Key | undefined
  /** The steps that lead on from the slot, into its plain value. */
  private below: readonly string[] = []

  constructor(
    root: StoreNode,
    steps: readonly string[],
    private readonly refuse: (cause: string) => never,
  ) {
    this.node = root
    if (steps.length > MAX_DEPTH * 2) refuse(`has a path of more than ${MAX_DEPTH * 2} steps`)
    for (const [depth, step] of steps.entries()) {
      const { node } = this
      this.below = steps.slice(depth + 1)
      if (node instanceof StoreNode) this.enterStore(node, step)
      else this.key = node instanceof ListNode ? this.indexIn(node.length, step) : step
      const { held } = this
      if (this.below.length === 0 || !(held instanceof TreeNode)) break
      this.node = held
    }
  }

  /** The JSON there. */
  get(): unknown {
    if (this.key === undefined) return this.node.snapshot(new Writing())
    let json = this.slotJson()
    for (const step of this.below) json = getKey(json, this.keyIn(json, step))
    return json === undefined ? this.missing() : json
  }

  /** Adds or replaces the value. A node that is `moving` here keeps its identity if it fits. */
  put(json: unknown, action: Action, moving?: Moving): void {
    const { node, key } = this
    if (key === undefined) return loadStore(node as StoreNode, json, new Reading('snapshot', node))
    if (this.below.length > 0) return this.editInside(action, json)
    if (action === 'replace' && !this.exists()) this.missing()
    const inserts = action === 'add' && node instanceof ListNode
    const value = moving && this.accepts(moving) ? moving.node : this.read(json, inserts ? ABSENT : this.held)
    this.write(value, inserts)
    if (node instanceof ListNode && node.clashes) this.checkKey(node, value as StoreNode)
  }

  /** Removes the value. A field is emptied as by assigning `undefined`. */
  remove(): Moving | undefined {
    const { node, key } = this
    if (key === undefined) this.refuse('cannot remove the whole store')
    if (this.below.length > 0) {
      this.editInside('remove')
      return undefined
    }
    if (!this.exists()) this.missing()
    const { held } = this
    if (node instanceof ListNode) node.splice(key as number, 1, [])
    else if (node instanceof StoreNode) this.write(this.read(undefined, ABSENT, 'value'))
    else this.write(ABSENT)
    return held instanceof TreeNode ? { node: held, parent: node } : undefined
  }

  /** A collection's records need primary keys of their own, as they do in a snapshot. */
  private checkKey(collection: ListNode, record: StoreNode): void {
    const { name } = defined(record.schema.primary, 'a primary key in the records of a collection')
    if (record.id == null) this.refuse(`gives a record no ${name}`)
    const clashes = collection.clashes?.().get(record)
    if (!clashes?.some(({ path }) => path[0] === name)) return
    throw new DuplicateKeyError(
      `${placeOf(collection)}: a patch gives two records the ${name} "${keyText(record.id)}". Nothing was changed`,
    )
  }

  private get slot(): Key {
    return defined(this.key, 'a patch to name a slot')
  }

  /** What the slot holds. */
  private get held(): Value {
    const { node, key } = this
    if (!(node instanceof ListNode)) return (node as StoreNode | MapNode).value(key as never)
    return (key as number) < node.length ? node.at(key as number) : ABSENT
  }

  private exists(): boolean {
    return this.held !== ABSENT && (this.held !== undefined || this.node instanceof ListNode)
  }

  /** Whether the slot is the one in which a store keeps the keys that no field claims. */
  private isRest(): boolean {
    return this.node instanceof StoreNode && this.key === this.node.schema.rest.index
  }

  private enterStore({ schema, values }: StoreNode, step: string): void {
    const field = schema.byJsonName.get(step)
    this.key = field && !field.type.transient ? field.index : schema.rest.index
    if (!this.isRest()) return
    if (field || (schema.config.extra !== 'allow' && getKey(values[schema.rest.index], step) === undefined)) {
      this.refuse(`names "${step}", which is no field in a snapshot of ${schema.name}`)
    }
    this.below = [step, ...this.below]
  }

  private slotJson(): unknown {
    const { node, held } = this
    if (held === ABSENT) return undefined
    const json = new Writing().snapshotAt(node, this.slot, held)
    if (this.isRest()) return json ?? {}
    return node instanceof ListNode ? (json ?? null) : json
  }

  /** Edits the plain value in the slot, as `update()` would. */
  private editInside(action: Action, value?: unknown): void {
    const json = this.editedCopy(this.slotJson(), 0, action, value)
    this.write(this.read(json, this.held), false, true)
  }

  /** A copy of `json` with the edit made, at the steps of `below` from `depth` on. */
  private editedCopy(json: unknown, depth: number, action: Action, value: unknown): object {
    const key = this.keyIn(json, this.below[depth])
    const child = getKey(json, key)
    const isLast = depth === this.below.length - 1
    const mustExist = !isLast || action !== 'add'
    if (mustExist && child === undefined) this.missing()

    const copy = Array.isArray(json) ? [...(json as unknown[])] : { ...(json as object) }
    if (!isLast) setKey(copy, key, this.editedCopy(child, depth + 1, action, value))
    else if (Array.isArray(copy) && action === 'add') copy.splice(key as number, 0, value)
    else if (Array.isArray(copy) && action === 'remove') copy.splice(key as number, 1)
    else if (action === 'remove') Reflect.deleteProperty(copy, key)
    else setKey(copy, key, value)
    return copy
  }

  private keyIn(json: unknown, step: string): Key {
    if (Array.isArray(json)) return this.indexIn(json.length, step)
    return isRecord(json) ? step : this.missing(json)
  }

  private indexIn(length: number, step: string): number {
    if (step === '-') return length
    if (!/^(0|[1-9]\d*)$/.test(step)) this.refuse(`has "${step}" where a list needs a position`)
    const index = Number(step)
    if (index > length) this.refuse(`names position ${step} in a list of ${length}`)
    return index
  }

  private missing(inside?: unknown): never {
    return this.refuse(
      inside === undefined ? 'names a value that does not exist' : `goes into ${kindOf(inside)}`,
    )
  }

  private startReading(mode: 'snapshot' | 'value'): Reading {
    const { node, slot } = this
    const reading = readingInto(node)
    reading.mode = mode
    reading.path.push(node.stepAt(slot, true))
    if (node instanceof StoreNode) {
      reading.node = node
      reading.field = node.fieldAt(slot)
    }
    return reading
  }

  private read(json: unknown, current: Value, mode: 'snapshot' | 'value' = 'snapshot'): Value {
    const reading = this.startReading(mode)
    const input = this.isRest() ? copyPlain(json, reading) : json
    const value = reading.value(this.node.typeAt(this.slot), input, current === ABSENT ? undefined : current)
    reading.finish()
    return value
  }

  /** Whether the slot can take the moved node itself, and not only a copy of its JSON. */
  private accepts({ node, parent }: Moving): boolean {
    if (parent === this.node && !(parent instanceof StoreNode)) return true
    const type = this.node.typeAt(this.slot)
    if (!(node instanceof StoreNode) || type.leaf || type.set) return false
    return type.read(node.instance, undefined, this.startReading('value')) === node
  }

  private write(value: Value, inserts = false, isUpdate?: boolean): void {
    const { node, key } = this
    if (value === KEEP) return
    if (node instanceof ListNode) node.replace([value], key as number, inserts ? 0 : 1, !inserts)
    else (node as StoreNode).write(key as number, value, isUpdate)
  }
}
