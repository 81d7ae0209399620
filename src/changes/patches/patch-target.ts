import { DuplicateKeyError, kindOf } from '../../store/errors.js'
import { KEEP, type Value } from '../../store/field.js'
import { copyPlain, getKey, isRecord, MAX_DEPTH, setKey } from '../../store/json.js'
import { ListNode } from '../../store/list-node.js'
import type { MapNode } from '../../store/map-node.js'
import { Reading } from '../../store/reading.js'
import { keyText } from '../../store/ref-type.js'
import { readingInto, StoreNode } from '../../store/store-node.js'
import { loadStore } from '../../store/store.js'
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
    if (this.below.length > 0) return void this.editInside('remove')
    if (!this.exists()) this.missing()
    const { held } = this
    if (node instanceof ListNode) node.splice(key as number, 1, [])
    else this.write(node instanceof StoreNode ? this.read(undefined, ABSENT, 'value') : ABSENT)
    return held instanceof TreeNode ? { node: held, parent: node } : undefined
  }

  /** A collection's records need primary keys of their own, as they do in a snapshot. */
  private checkKey(collection: ListNode, record: StoreNode): void {
    const { name } = record.schema.primary!
    if (record.id == null) this.refuse(`gives a record no ${name}`)
    if (
      !collection.clashes!()
        .get(record)
        ?.some(({ path }) => path[0] === name)
    )
      return
    throw new DuplicateKeyError(
      `${placeOf(collection)}: a patch gives two records the ${name} "${keyText(record.id)}". Nothing was changed`,
    )
  }

  private get held(): Value {
    const { node, key } = this
    if (!(node instanceof ListNode)) return (node as StoreNode | MapNode).value(key as never)
    return (key as number) < node.length ? node.at(key as number) : ABSENT
  }

  private exists(): boolean {
    return this.held !== ABSENT && (this.held !== undefined || this.node instanceof ListNode)
  }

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
    const { node, key, held } = this
    if (held === ABSENT) return undefined
    const json = new Writing().snapshotAt(node, key!, held)
    return this.isRest() ? (json ?? {}) : node instanceof ListNode ? (json ?? null) : json
  }

  private editInside(action: Action, value?: unknown): void {
    const edited = (json: unknown, depth: number): object => {
      const key = this.keyIn(json, this.below[depth])
      const copy = Array.isArray(json) ? [...(json as unknown[])] : { ...(json as object) }
      const last = depth === this.below.length - 1
      if (!(last && action === 'add') && getKey(json, key) === undefined) this.missing()
      if (!last) setKey(copy, key, edited(getKey(json, key), depth + 1))
      else if (Array.isArray(copy) && action !== 'replace') {
        if (action === 'add') copy.splice(key as number, 0, value)
        else copy.splice(key as number, 1)
      } else if (action === 'remove') Reflect.deleteProperty(copy, key)
      else setKey(copy, key, value)
      return copy
    }
    this.write(this.read(edited(this.slotJson(), 0), this.held), false, true)
  }

  private keyIn(json: unknown, step: string): Key {
    return Array.isArray(json) ? this.indexIn(json.length, step) : isRecord(json) ? step : this.missing(json)
  }

  private indexIn(length: number, step: string): number {
    if (step === '-') return length
    if (!/^(0|[1-9]\d*)$/.test(step)) this.refuse(`has "${step}" where a list needs a position`)
    return +step <= length ? +step : this.refuse(`names position ${step} in a list of ${length}`)
  }

  private missing(inside?: unknown): never {
    return this.refuse(
      inside === undefined ? 'names a value that does not exist' : `goes into ${kindOf(inside)}`,
    )
  }

  private startReading(mode: 'snapshot' | 'value'): Reading {
    const { node, key } = this
    const reading = readingInto(node)
    reading.mode = mode
    reading.path.push(node.stepAt(key!, true))
    return node instanceof StoreNode ? Object.assign(reading, { node, field: node.fieldAt(key!) }) : reading
  }

  private read(json: unknown, current: Value, mode: 'snapshot' | 'value' = 'snapshot'): Value {
    const reading = this.startReading(mode)
    const input = this.isRest() ? copyPlain(json, reading) : json
    const value = reading.value(this.node.typeAt(this.key!), input, current === ABSENT ? undefined : current)
    reading.finish()
    return value
  }

  private accepts({ node, parent }: Moving): boolean {
    if (parent === this.node && !(parent instanceof StoreNode)) return true
    const type = this.node.typeAt(this.key!)
    if (!(node instanceof StoreNode) || type.leaf || type.set) return false
    return type.read(node.instance, undefined, this.startReading('value')) === node
  }

  private write(value: Value, inserts = false, fine?: boolean): void {
    const { node, key } = this
    if (value === KEEP) return
    if (node instanceof ListNode) node.replace([value], key as number, inserts ? 0 : 1, !inserts)
    else (node as StoreNode).write(key as number, value, fine)
  }
}
