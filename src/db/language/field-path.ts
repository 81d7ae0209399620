import { StatekeepError } from '../../store/errors.js'
import type { Field, FieldType } from '../../store/field.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { isTyped, traitsOf, type DataName } from '../../types/core/data-type.js'
import { storedTime } from '../../types/data/time.js'
import { linkOf, type Link } from '../links/link.js'
import { primaryOf } from '../table/primary.js'
import { Row } from '../table/row.js'
import {
  isListType,
  isOneOf,
  itemIn,
  kindIn,
  membersIn,
  recordSchema,
  schemaIn,
} from '../values/field-kinds.js'
import { DATE, itemKeys, toDecimalKey, toKey, type SortKey } from '../values/keys.js'
import { findField, hasGetter } from './find-field.js'
import { POSITION, reach } from './path-walk.js'
import { queryError } from './query-error.js'

const MAX_STEPS = 32

/** Where a path starts: at a record of this type, or at each item of a list. */
export type PathStart = FieldType | FieldPath

/** A dotted path, checked against the types that it leads through. */
export class FieldPath {
  /** The names and positions between the dots. */
  readonly steps: string[]
  /** The type at the end, as far as it is known. */
  readonly type: FieldType | undefined
  /** The type of the single values at the end: the items of a list, or the primary key behind a link. */
  readonly scalar: FieldType | undefined
  /** The data type of `scalar`. */
  readonly kind: DataName | undefined
  /** The link at the end. */
  link: Link | undefined
  /** It reads more than the record holds, so MobX has to track it. */
  tracked: boolean
  /** It leads through a field that a query from outside may not use. */
  guarded = false
  /** It leads through or to a list. */
  many = false
  /** It starts at items that lie outside the record, such as linked records. */
  private readonly startsOutside: boolean
  /** Set if the path is one stored field of the record, which `soleKey` can read directly. */
  private readonly ownField: Field | undefined

  /**
   * It starts at a record's type, or at the items of another path. With `resolves`, a link at the end
   * gives only the ids of records that are there.
   */
  constructor(
    readonly start: PathStart,
    text: string,
    public resolves = false,
  ) {
    this.steps = text ? text.split('.') : []
    if (this.steps.length > MAX_STEPS) {
      throw new StatekeepError('limit', `A path in a query has over ${MAX_STEPS} steps`)
    }
    this.startsOutside = start instanceof FieldPath && (start.tracked || !!start.link)
    this.tracked = this.startsOutside
    this.type = this.follow(start instanceof FieldPath ? itemIn(start.type) : start, 0)
    this.scalar = this.type
    while (isListType(this.scalar)) {
      this.many = true
      this.scalar = itemIn(this.scalar)
    }
    if (this.link) {
      this.scalar = primaryOf(this.link.target).type
      // Only a record's own links hear of changes to their other side.
      const isOwnLink = this.steps.length <= 1 && !this.startsAtItems
      if (this.link.other && !isOwnLink) this.resolves = true
      this.tracked ||= this.resolves
    }
    this.kind = kindIn(this.scalar)
    this.ownField = this.findOwnField()
  }

  /** The path with its class, for messages. */
  get place(): string {
    const { start } = this
    return [start instanceof FieldPath ? start.place : recordSchema(start).name, ...this.steps].join('.')
  }

  /** Whether it starts at the items of another path, as those inside `$elemMatch` do. */
  get startsAtItems(): boolean {
    return this.start instanceof FieldPath
  }

  /** Whether it stands for the item that `$elemMatch` is testing. */
  get isItem(): boolean {
    return this.startsAtItems && this.steps.length === 0
  }

  /** Whether a collation applies. Ids, days and decimals always compare exactly. */
  get isText(): boolean {
    return (
      !this.link && !isOneOf(this.kind, 'id', 'date', 'datetime', 'decimal', 'int', 'float', 'bool', 'bigint')
    )
  }

  /** The path as dotted text. */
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

  /**
   * The values at the end, one for each way through the lists on the path. Links give their records. The
   * subject may be a row, which spares building its record. Nested stores may then come as `RawStore`s.
   */
  values(subject: unknown, asIds = false): unknown[] {
    const found: unknown[] = []
    reach(this, subject instanceof Row ? subject.subject : subject, 0, this.startsOutside, asIds, found)
    return found
  }

  /**
   * The key at the end, in the common case that it is one primitive or date in the record's own
   * field. It is found without the arrays that `keys` makes. Otherwise undefined.
   */
  soleKey(subject: unknown): SortKey | undefined {
    if (!this.ownField || !(subject instanceof Row || subject instanceof StoreNode)) return undefined
    // A stored date gives its key without a Date being made.
    const isRawDate = this.kind === 'datetime' && !this.link && subject instanceof Row
    const time = isRawDate ? storedTime(subject.raw?.[this.ownField.jsonName]) : undefined
    return time === undefined ? simpleKey(subject.value(this.ownField.index)) : [DATE, time]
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

  private findOwnField(): Field | undefined {
    const { start, steps, link } = this
    if (start instanceof FieldPath || steps.length !== 1) return undefined
    if (this.tracked || link?.other || this.kind === 'decimal') return undefined
    const field = schemaIn(start)?.byName.get(steps[0])
    if (!field || field.type.transient) return undefined
    const isOneValue = field.type.leaf || (link && !link.many)
    return isOneValue ? field : undefined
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
    if (kind === 'dictOf' || (isListType(type) && POSITION.test(step)))
      return this.follow(itemIn(type), at + 1)
    if (isListType(type)) {
      this.many = true
      return this.follow(itemIn(type), at)
    }
    const members = membersIn(type) ?? []
    if (kind === 'tuple' && members[Number(step)]) return this.follow(members[Number(step)], at + 1)
    if (kind === 'union') return this.followAny(members, at)
    return this.followField(schemaIn(type), kind, at)
  }

  /** Checks a step that has to name a field or a getter. It gives a link that goes by its ids its own name. */
  private followField(schema: Schema | undefined, kind: DataName, at: number): FieldType | undefined {
    const step = this.steps[at]
    const field = schema && findField(schema, step)
    if (!field) {
      if (schema && hasGetter(schema, step)) {
        this.tracked = true
        this.guarded = true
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

/** The key of a primitive or a date; undefined for anything else. */
function simpleKey(value: unknown): SortKey | undefined {
  return typeof value !== 'object' || !value || value instanceof Date ? toKey(value) : undefined
}
