import { findCollection } from '../../../db/links/find-collection.js'
import type { Link } from '../../../db/links/link.js'
import { primaryOf } from '../../../db/table/primary.js'
import type { Table } from '../../../db/table/table.js'
import { isCollectionType, recordSchema } from '../../../db/values/field-kinds.js'
import { nameOf, type Change, type PathStep } from '../../../document/change.js'
import { stepTo } from '../../../persist/binding/node-ids.js'
import type { Field } from '../../../store/field.js'
import type { Json, JsonObject } from '../../../store/json.js'
import { keyText } from '../../../store/key-text.js'
import type { Schema } from '../../../store/schema.js'
import type { StoreNode } from '../../../store/store-node.js'
import type { TreeNode } from '../../../store/tree-node.js'
import { argumentError, type ResourceOptions } from './options.js'

/** A collection of the root. */
export class RootCollection {
  readonly name: string
  /** Its step in the path of a change. */
  readonly step: PathStep
  /** The class of its records, and their primary key. */
  readonly schema: Schema
  readonly primary: Field

  /** It has `options` if the backend keeps it. */
  constructor(
    private readonly root: StoreNode,
    private readonly field: Field,
    readonly options: ResourceOptions | undefined,
  ) {
    this.name = field.name
    this.step = stepTo(root, field.index)
    this.schema = recordSchema(field.type.item)
    this.primary = primaryOf(this.schema)
  }

  /** Its live records. */
  get table(): Table {
    return this.root.value(this.field.index) as Table
  }

  /** Whether the backend gives new records their keys. */
  get hasServerIds(): boolean {
    return !!this.options && this.options.ids !== 'client'
  }

  /** The primary key in a record's snapshot. */
  keyIn(record: JsonObject): Json {
    return record[this.primary.jsonName]
  }

  /** The same as text. */
  keyTextIn(record: JsonObject): string {
    return keyText(this.keyIn(record))
  }
}

/** A collection that the backend keeps. */
export type Resource = RootCollection & { readonly options: ResourceOptions }

/** Throws unless each name is that of a collection of the root. */
export function checkResourceNames({ schema }: StoreNode, names: Iterable<string>): void {
  const collections = schema.fields.filter(({ type }) => isCollectionType(type)).map(({ name }) => name)
  for (const name of names) {
    if (collections.includes(name)) continue
    const advice =
      collections.length > 0 ? `It has ${collections.join(', ')}` : 'Declare it with collectionOf'
    throw argumentError(`resources.${name} is no collection of ${schema.name}. ${advice}`)
  }
}

/** Which parts of one store the backend keeps. */
export class Model {
  readonly resources: readonly Resource[]
  private readonly collections: readonly RootCollection[]
  private readonly byJsonName: ReadonlyMap<string, Resource>
  private readonly targets = new Map<Link, RootCollection | undefined>()

  constructor(
    readonly root: StoreNode,
    options: ReadonlyMap<string, ResourceOptions>,
  ) {
    const fields = root.schema.fields.filter(({ type }) => isCollectionType(type))
    this.collections = fields.map((field) => new RootCollection(root, field, options.get(field.name)))
    this.resources = this.collections.filter((each): each is Resource => !!each.options)
    this.byJsonName = new Map(this.resources.map((each) => [nameOf(each.step), each]))
  }

  /** The resource with a name. */
  named(name: string): Resource | undefined {
    return this.resources.find((each) => each.name === name)
  }

  /** The resource that a path leads into. */
  resourceAt(path: readonly PathStep[]): Resource | undefined {
    return path.length > 0 ? this.byJsonName.get(nameOf(path[0])) : undefined
  }

  /** The collection of the root that a node is. */
  collectionOf(node: TreeNode | undefined): RootCollection | undefined {
    return this.collections.find(({ table }) => table === node)
  }

  /** The collection of the root that a link points into. */
  targetOf(link: Link): RootCollection | undefined {
    if (!this.targets.has(link)) {
      this.targets.set(link, this.collectionOf(findCollection(this.root, link.target, link.traits.in)))
    }
    return this.targets.get(link)
  }

  /** Whether a change is one for the backend. Generated values and the order of records are not. */
  readonly keeps = (change: Change): boolean => {
    const { op, path } = change
    if (op === 'fill') return false
    if (op === 'move' && !change.from) return path.length > 2 && !!this.resourceAt(path)
    const leavesResource = op === 'move' && !!this.resourceAt(change.from ?? [])
    return leavesResource || path.length === 0 || !!this.resourceAt(path)
  }
}
