import { StatekeepError } from '../../store/errors.js'
import type { Field } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import type { Schema } from '../../store/schema.js'
import { traitsOf, type TypedField } from '../../types/core/data-type.js'
import type { Traits } from '../../types/core/traits.js'

/** A link field, resolved and checked against the class that it points to. */
export interface Link {
  readonly field: Field
  readonly traits: Traits
  /** The class of the linked records. */
  readonly target: Schema
  /** It holds a list of records. */
  readonly many: boolean
  /** For `linkedBy` and `linkedThru`: the target's field that points back. */
  readonly other: Field | undefined
  /** New links are stored in this field, not in `other`. */
  readonly stores: boolean
}

const links = new WeakMap<Field, Link>()

/** The class that a link's data type holds, alone or in a list. */
export function targetOf({ data }: TypedField): Schema | undefined {
  return (data.name === 'listOf' ? data.item?.data : data)?.schema?.()
}

/** The link that a field of a class is, if it is one. */
export function linkOf(schema: Schema, field: Field): Link | undefined {
  const traits = traitsOf(field.type)
  if (!traits.link || links.has(field)) return links.get(field)
  const { link: kind, linkKey } = traits
  const refuse = (problem: string) =>
    new StatekeepError('declaration', `${schema.name}.${field.name}: ${kind} ${problem}`)
  const type = field.type as TypedField
  const target = targetOf(type)
  const many = type.data.name === 'listOf'
  if (!target?.primary) throw refuse('needs objOf or listOf a class that has a primary key')
  const other = kind === 'linkTo' ? undefined : target.byName.get(linkKey as string)
  if (kind !== 'linkTo' && !(other && pointsBack(other, schema, field))) {
    const wanted = kind === 'linkedBy' ? 'linkTo' : `listOf(…).linkedThru('${field.name}')`
    throw refuse(`needs ${target.name}.${linkKey} to be a ${wanted} that points back to this class`)
  }
  // Class names get minified, so the fields' names choose the side of a many-to-many link that is stored.
  const stores = !other || (kind === 'linkedThru' && field.name <= other.name)
  // On the other side `undefined` is the default, so snapshots need no note that it was set on purpose.
  if (!stores) Object.defineProperty(field, 'wasUnset', { get: () => false, set() {} })
  const link = { field, traits, target, many, other, stores }
  links.set(field, link)
  return link
}

/** Whether `other` is fit to be the other side of a class's `linkedBy` or `linkedThru` field. */
function pointsBack(other: Field, schema: Schema, field: Field): boolean {
  const back = traitsOf(other.type)
  const isList = (field.type as TypedField).data.name === 'listOf'
  const fits =
    traitsOf(field.type).link === 'linkedBy'
      ? back.link === 'linkTo'
      : isList && back.link === 'linkedThru' && back.linkKey === field.name
  return fits && !!schema.primary && isKindOf(schema, targetOf(other.type as TypedField))
}

/** Like `linkOf`, for a field that is known to be a link. */
export function knownLink(schema: Schema, field: Field): Link {
  return defined(linkOf(schema, field), 'a link')
}

/** The target's field that points back, for a link that is known to have two sides. */
export function otherFieldOf(link: Link): Field {
  return defined(link.other, 'a link with two sides')
}

/** The same link as its other side declares it. */
export function backLinkOf(link: Link): Link {
  return knownLink(link.target, otherFieldOf(link))
}

/** Whether a class is `base` or extends it. */
export function isKindOf(schema: Schema, base: Schema | undefined): boolean {
  return schema === base || (!!base && schema.Class.prototype instanceof base.Class)
}

/** An option of `toJSON` that makes links show even where they store nothing, unless a rule hides them. */
export const SHOW_LINKS: unique symbol = Symbol()
