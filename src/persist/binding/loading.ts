import { isTagged, itemsOf } from '../../changes/item-tags.js'
import { messageOf, type Issue } from '../../store/errors.js'
import { KEEP, type Field, type FieldType, type Value } from '../../store/field.js'
import { equalPlain, getKey } from '../../store/json.js'
import { ListNode, takeFrom } from '../../store/list-node.js'
import { readField, readStore } from '../../store/read-store.js'
import { Reading, type StoredSource } from '../../store/reading.js'
import { keyText } from '../../store/key-text.js'
import { readingInto, StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { idsOf, isList } from '../../document/identity.js'
import type { Arrivals } from './arrivals.js'
import { keepTags } from './item-ids.js'
import { depthOf, primaryKeyOf, type NodeIds } from './node-ids.js'

/** A field that was not stored, and whether its value may differ from one load to the next. */
export type Gap = readonly [node: StoreNode, field: Field, generated: boolean]

/** What reading has come across. */
export interface Findings {
  /** The stored values that could not be read. */
  readonly issues: Issue[]
  /** The fields that were not stored, the innermost first. */
  readonly gaps: Gap[]
  /** Keys that no field claims: those written one by one, and all in a class that forbids them. */
  readonly unclaimed: (readonly [node: StoreNode, key: string])[]
}

const isNode = (value: Value): value is TreeNode => value instanceof TreeNode

/** How many levels of stores one walk reads. All 500 would not fit on the stack until the code is optimized. */
const LEVELS_PER_WALK = 100

/** Reads stored JSON into the tree below `top`. What cannot be read is noted and passed over. */
export class Loading extends Reading implements StoredSource {
  /** Whether a null among required items stays in its list. */
  keepsNullItems = false
  /** The depth at which the present walk stops, and leaves what is below to another. */
  private lastLevel: number

  constructor(
    top: TreeNode,
    private readonly nodeIds: NodeIds,
    private readonly found?: Findings,
    private readonly arrivals?: Arrivals,
  ) {
    super('snapshot', top)
    this.source = this
    const { node, field } = readingInto(top)
    Object.assign(this, top instanceof StoreNode ? { node: top } : { node, field })
    this.depth = depthOf(top)
    this.lastLevel = this.depth + LEVELS_PER_WALK
  }

  /** Reads the whole store that this loading starts at. */
  readRoot(input: object): void {
    const { node } = this
    this.depth--
    readStore(node, input, this)
    this.noteForbidden(node, input)
  }

  override value(type: FieldType, input: unknown, current: Value): Value {
    if (input === null && type.isRequiredItem && !this.keepsNullItems)
      return this.fail('required', 'is required')
    const { depth, node, field, path } = this
    if (depth >= this.lastLevel && type === field.type && this.mayPostpone(input)) {
      this.postponeField()
      return node.fresh ? KEEP : current
    }
    const { length } = path
    const old = this.arrivals?.take(input) ?? current
    const taggedItems = old instanceof ListNode && isTagged(old) && itemsOf(old)
    try {
      const value = super.value(type, input, old)
      if (taggedItems && value === old && isList(input)) keepTags(old, taggedItems, input)
      if (value instanceof StoreNode) this.noteForbidden(value, input)
      return value
    } catch (error) {
      // One item whose parser throws must not take its list with it.
      path.length = length
      Object.assign(this, { depth, node, field })
      return this.fail('type', messageOf(error))
    }
  }

  match(input: readonly unknown[], current: readonly Value[]): readonly Value[] {
    if (current.length === 0) return current
    const nodes = current.filter(isNode)
    const byId = new Map(nodes.map((node) => [this.nodeIds.get(node), node]))
    const matches = nodes.length > 0 ? idsOf(input).map((id) => takeFrom(byId, id)) : []
    // A backup or a migration may have given a record another hidden id.
    const byKey = new Map([...byId.values()].map((node) => [primaryKeyOf(node), node]))
    const primary = (nodes[0] as StoreNode | undefined)?.schema?.primary
    return input.map((item, index) => {
      const node = matches[index] ?? (primary && takeFrom(byKey, keyText(getKey(item, primary.jsonName))))
      // A plain value is looked for at the same distance from the start, and else from the end.
      const fromEnd = index + current.length - input.length
      const leaf = equalPlain(current[index], item) ? current[index] : current[fromEnd]
      return node ?? (isNode(leaf) ? undefined : leaf)
    })
  }

  listed(input: readonly unknown[], values: readonly Value[]): void {
    this.nodeIds.noteListed(input, values)
  }

  listedLater(): StoredSource['listed'] {
    return this.nodeIds.noteListed
  }

  idsOf(input: readonly unknown[]): readonly string[] {
    return idsOf(input)
  }

  awaits(items: readonly unknown[]): boolean {
    return this.arrivals?.areAmong(items) ?? false
  }

  missing(node: StoreNode, field: Field, fromInitializer: boolean): void {
    const generated = fromInitializer || !!field.type.generates
    if (generated || !field.type.leaf) this.found?.gaps.push([node, field, generated])
  }

  /** Whether the present field holds stored nodes, as opposed to a default or a plain value. */
  private mayPostpone(input: unknown): boolean {
    const { leaf, primary } = this.field.type
    return this.mode === 'snapshot' && !leaf && !primary && typeof input === 'object' && input !== null
  }

  /** Reads the present field when the stack has unwound. Until then it holds what it did, or its default. */
  private postponeField(): void {
    const { depth, node, field, input = {} } = this
    this.later(() => {
      this.depth = depth
      this.lastLevel = depth + LEVELS_PER_WALK
      // The path ends with the field, which `readField` adds again.
      this.path.pop()
      readField(node, field, input, this)
    })
  }

  private noteForbidden(node: StoreNode, input: unknown): void {
    const { config, byJsonName, byName } = node.schema
    if (config.extra !== 'forbid') return
    for (const key of Object.keys(input ?? {})) {
      if (!byJsonName.has(key) && !byName.has(key)) this.found?.unclaimed.push([node, key])
    }
  }
}
