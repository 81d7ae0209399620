import { linkOf, type Link } from '../links/link.js'
import type { Row } from '../table/row.js'
import { idsOnBothSides } from '../links/stored-links.js'
import { StatekeepError } from '../../store/errors.js'
import type { Field, FieldType } from '../../store/field.js'
import { findNode } from '../../store/instance.js'
import { getKey, isPlainObject, isRecord } from '../../store/json.js'
import { MapNode } from '../../store/map-node.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { isTyped, traitsOf, type DataName } from '../../types/data/data-type.js'
import { isList, itemIn, kindIn, schemaIn } from '../values/field-kinds.js'
import { itemKeys, itemsOf, toDecimalKey, toKey, type SortKey } from '../values/keys.js'

const POSITION = /^\d+$/
const MAX_STEPS = 32

/** Where a path starts: at a record of this type, or at each item of a list. */
export type PathStart = FieldType | FieldPath

/** The error for a filter, order or option that cannot be understood. */
export function queryError(place: string, problem: string): StatekeepError {
  return new StatekeepError('query', `${place}: ${problem}`)
}

/** A dotted path, checked against the types that it leads through. */
export class FieldPath {
  readonly steps: string[]
  /** The type at the end, as far as it is known. */
  readonly type: FieldType | undefined
  /** The type of the single values at the end: the items of a list, or the primary key behind a link. */
  readonly scalar: FieldType | undefined
  readonly kind: DataName | undefined
  /** The link at the end. */
  link: Link | undefined
  /** It reads more than the record holds, so MobX has to track it. */
  tracked: boolean
  /** It leads through a field that a query from outside may not use. */
  guarded = false
  /** It leads through or to a list. */
  many = false
  private readonly startsOutside: boolean
  private readonly ownField: Field | undefined

  /**
   * It starts at a record's type, or at the items of another path. With `resolves`, a link at the end
   * gives only the ids of records that are there.
   */
  constructor(
    readonly start: PathStart,
    text: string,
    private resolves = false,
  ) {
    this.steps = text ? text.split('.') : []
    if (this.steps.length > MAX_STEPS) {
      throw new StatekeepError('limit', `A path in a query has over ${MAX_STEPS} steps`)
    }
    this.tracked = this.startsOutside = start instanceof FieldPath && (start.tracked || !!start.link)
    this.type = this.scalar = this.follow(start instanceof FieldPath ? itemIn(start.type) : start, 0)
    for (; isList(this.scalar); this.scalar = itemIn(this.scalar)) this.many = true
    if (this.link) {
      this.scalar = this.link.target.primary!.type
      // Only a record's own links hear of changes to their other side.
      this.resolves ||= !!this.link.other && (this.steps.length > 1 || start instanceof FieldPath)
      this.tracked ||= this.resolves
    }
    this.kind = kindIn(this.scalar)
    const isOwn = this.steps.length === 1 && !this.tracked && !this.link?.other && this.kind !== 'decimal'
    this.ownField =
      isOwn && !(start instanceof FieldPath) ? schemaIn(start)?.byName.get(this.steps[0]) : undefined
  }

  /** The path with its class, for messages. */
  get place(): string {
    const { start } = this
    return [start instanceof FieldPath ? start.place : schemaIn(start)!.name, ...this.steps].join('.')
  }

  /** Whether it stands for the item that `$elemMatch` is testing. */
  get isItem(): boolean {
    return this.start instanceof FieldPath && this.steps.length === 0
  }

  /** Whether a collation applies. Ids, days and decimals always compare exactly. */
  get isText(): boolean {
    return !this.link && !/^(id|date|datetime|decimal|int|float|bool|bigint)$/.test(this.kind ?? '')
  }

  toJSON(): string {
    return this.steps.join('.')
  }

  /** The same path for a condition that asks what a link reads as, not which ids it stores. */
  resolving(): FieldPath {
    return this.link ? new FieldPath(this.start, this.toJSON(), true) : this
  }

  /** The key of a value at this path. */
  keyOf(value: unknown): SortKey {
    return this.kind === 'decimal' ? toDecimalKey(value) : toKey(value, this.type)
  }

  /** The values at the end, one for each way through the lists on the path. Links give their records. */
  values(subject: unknown, asIds = false): unknown[] {
    const found: unknown[] = []
    this.reach(subject, 0, this.startsOutside, asIds, found)
    return found
  }

  /**
   * The key at the end, in the common case that it is one primitive or date in the record's own
   * field. It is found without the arrays that `keys` makes. Otherwise undefined.
   */
  soleKey(subject: unknown): SortKey | undefined {
    if (!this.ownField || !(subject instanceof StoreNode)) return undefined
    return simpleKey(subject.value(this.ownField.index))
  }

  /** Like `soleKey`, but a packed record stays packed. */
  soleKeyIn({ record }: Row): SortKey | undefined {
    return this.ownField && Array.isArray(record)
      ? simpleKey(record[this.ownField.index])
      : this.soleKey(record)
  }

  /** The keys of the values at the end. Links give their ids. */
  keys(subject: unknown): SortKey[] {
    const keys = this.values(subject, true)
    for (let index = 0; index < keys.length; index++) keys[index] = this.keyOf(keys[index])
    return keys as SortKey[]
  }

  /** Like `keys`, with the items of each list in place of the list. */
  flatKeys(subject: unknown): SortKey[] {
    const keys = this.keys(subject)
    return keys.length === 1 ? (itemKeys(keys[0]) ?? keys) : keys.flatMap((key) => itemKeys(key) ?? [key])
  }

  /** `outside` is set once the walk has left the record, whose own changes need no tracking. */
  private reach(value: unknown, at: number, outside: boolean, asIds: boolean, found: unknown[]): void {
    const step = this.steps[at]
    if (!(value instanceof TreeNode)) value = findNode(value) ?? value
    else if (outside && (step === undefined || !(value instanceof StoreNode))) value.observeDeeply()
    if (step === undefined) {
      found.push(value)
    } else if (value instanceof StoreNode) {
      const field = value.schema.byName.get(step)
      const wantsIds = asIds && !!this.link && at === this.steps.length - 1
      const wantsStored = wantsIds && !this.resolves
      if (wantsStored && this.link!.other) {
        const ids = idsOnBothSides(value, this.link!)
        found.push(this.link!.many ? ids : ids[0])
      } else if (field && (!field.type.get || wantsStored)) {
        this.reach(
          outside ? value.observe(field.index) : value.value(field.index),
          at + 1,
          outside,
          asIds,
          found,
        )
      } else {
        const read = field || hasGetter(value.schema, step) ? value.instance[step as never] : undefined
        if (wantsIds) found.push(Array.isArray(read) ? (read as unknown[]).map(idOf) : idOf(read))
        else this.reach(read, at + 1, true, asIds, found)
      }
    } else {
      const items = itemsOf(value)
      if (items && !POSITION.test(step)) {
        // An item of `$elemMatch` that is itself a list has no fields.
        if (at === 0 && this.start instanceof FieldPath) return
        for (const item of items) if (!Array.isArray(item)) this.reach(item, at, outside, asIds, found)
      } else {
        const map = value instanceof MapNode ? value.items : (value as Map<string, unknown> | undefined)
        const next = items
          ? items[+step]
          : typeof map?.get === 'function'
            ? map.get(step)
            : partOfLeaf(value, step)
        this.reach(next, at + 1, outside, asIds, found)
      }
    }
  }

  /** Checks the steps from `at` on, and gives the type at the end. */
  private follow(type: FieldType | undefined, at: number): FieldType | undefined {
    const step = this.steps[at]
    const kind = kindIn(type)
    if (step === undefined) return type
    if (!kind || kind === 'custom') {
      // Nothing is known of the classes of a custom ref, so any field of theirs may be a secret.
      this.guarded ||= !!type && !isTyped(type) && !type.leaf
      return undefined
    }
    if (kind === 'dictOf' || (isList(type) && POSITION.test(step))) return this.follow(itemIn(type), at + 1)
    if (isList(type)) {
      this.many = true
      return this.follow(itemIn(type), at)
    }
    const members = isTyped(type!) ? type.data.members : undefined
    if (kind === 'tuple' && members![+step]) return this.follow(members![+step], at + 1)
    if (kind === 'union') return this.followAny(members!, at)
    const schema = schemaIn(type)
    const field = schema && findField(schema, step)
    if (!field) {
      if (schema && hasGetter(schema, step)) {
        this.tracked = this.guarded = true
        return undefined
      }
      const hint = schema ? `. It has ${schema.fields.map(({ name }) => name).join(', ')}` : ''
      throw queryError(
        this.place,
        `${schema?.name ?? `a value of type ${kind}`} has no field "${step}"${hint}`,
      )
    }
    const { unqueryable, writeOnly, internal } = traitsOf(field.type)
    const link = linkOf(schema, field)
    const isLast = at === this.steps.length - 1
    this.steps[at] = field.name
    this.guarded ||= !!(unqueryable || writeOnly || internal)
    if (link && isLast) this.link = link
    else if (field.type.get) this.tracked = true
    return this.follow(field.type, at + 1)
  }

  /** A path into a union has to fit one of its members. */
  private followAny(members: readonly FieldType[], at: number): FieldType | undefined {
    let failure: unknown
    const ends = members.flatMap((member) => {
      try {
        return [this.follow(member, at)]
      } catch (error) {
        failure = error
        return []
      }
    })
    if (ends.length === 0) throw failure
    return ends.length === 1 ? ends[0] : undefined
  }
}

/** A key of plain data, or a property of a custom value, which may be a getter. */
function partOfLeaf(value: unknown, name: string): unknown {
  if (!isRecord(value) || isPlainObject(value) || name in Object.prototype) return getKey(value, name)
  const property = value[name]
  return typeof property === 'function' ? undefined : property
}

function simpleKey(value: unknown): SortKey | undefined {
  return typeof value !== 'object' || !value || value instanceof Date ? toKey(value) : undefined
}

function idOf(record: unknown): unknown {
  return findNode(record)?.id
}

function hasGetter({ Class }: Schema, name: string): boolean {
  for (
    let owner: unknown = Class.prototype;
    owner !== Object.prototype;
    owner = Object.getPrototypeOf(owner)
  ) {
    if (Object.getOwnPropertyDescriptor(owner, name)?.get) return true
  }
  return false
}

/** A field by its name, or a link by the name of its ids: `authorId`, `author_id`, `tagIds`. */
export function findField(schema: Schema, name: string): Field | undefined {
  const field = schema.byName.get(name)
  const stem = /^(.+?)(?:Id|_id)(s?)$/.exec(name)
  if (field || !stem || hasGetter(schema, name)) return field
  const [, singular, plural] = stem
  const names = plural
    ? [`${singular}s`, `${singular}es`, singular.replace(/y$/, 'ies'), singular]
    : [singular]
  return schema.fields.find(
    ({ name, jsonName, type }) => traitsOf(type).link && (names.includes(name) || names.includes(jsonName)),
  )
}
