import type { TypedField } from './data-type.js'
import type { Argument } from './step.js'

/**
 * What a modifier does to a whole field. It is called once, with the finished chain, and gives members that
 * replace those of the field's type. A later modifier, such as `readWrite`, may have taken its traits back.
 */
export type FieldWrapper = (type: TypedField) => Partial<TypedField> | void

/** What a chain says about its field, where the order of steps plays no part. */
export interface Traits extends ValueTraits, AccessTraits, SaveTraits, CollectionFacts, LoginFacts {
  /** They change how the chain itself reads a value, in an item too, and are applied first. */
  readonly readerWrappers?: readonly FieldWrapper[]
  /** They replace where the value comes from, as a link or a getter does. */
  readonly valueWrappers?: readonly FieldWrapper[]
  /** They put rules around the value, wherever it comes from, and so are applied last. */
  readonly ruleWrappers?: readonly FieldWrapper[]
}

/** Options of the data type and of reading a value. */
interface ValueTraits {
  // `types/presence.ts` says what these four mean.
  readonly required?: boolean
  readonly present?: boolean
  readonly nullable?: boolean
  readonly nonNull?: boolean
  /** The data type converts nothing. Like `epoch`, it is an option that each data type is built with. */
  readonly strict?: boolean
  readonly epoch?: 's' | 'ms'
  /** The forms of an enum member that input may have, and the one that `toJSON` gives. */
  readonly inputForms?: readonly EnumForm[]
  readonly outputForm?: EnumForm
  readonly alias?: string
  readonly describe?: string
  readonly temp?: boolean
  readonly getter?: Argument
  readonly setter?: Argument
  readonly uploader?: Argument
}

/** Who may read and write the field. Set them through `accessRule`, which adds the wrapper that enforces them. */
export interface AccessTraits {
  readonly readOnly?: boolean
  readonly writeOnly?: boolean
  readonly writeOnce?: boolean
  readonly writeNonNull?: boolean
  readonly internal?: boolean
  /** Rules that must all pass. */
  readonly canRead?: readonly Argument[]
  readonly canCreate?: readonly Argument[]
  readonly canUpdate?: readonly Argument[]
  readonly compare?: readonly Argument[]
  /** True, or the function from the operator to the value. */
  readonly fromOperator?: Argument
}

/** What `types/save.ts` runs when the field's store is saved. */
export interface SaveTraits {
  readonly setOnSave?: Argument
  /** `touch` runs `setOnSave` too. */
  readonly forceSetOnSave?: boolean
  readonly onSave?: readonly Argument[]
  readonly onUpdate?: readonly Argument[]
  readonly onWrite?: readonly Argument[]
}

/**
 * The contract with `db/`, which reads these through `traitsOf`. An index or a delete rule concerns all the
 * records of a collection, so a field can only state it. `db/` then stays out of bundles without collections.
 */
interface CollectionFacts {
  /** The field's value is the record's id. */
  readonly primary?: boolean
  /** The collection keeps an index of the field. */
  readonly index?: boolean
  /** It keeps an index, and refuses two records with one value. */
  readonly unique?: boolean
  /** A query from outside may not use the field. */
  readonly unqueryable?: boolean
  /** The names of the compound indexes that the field is part of. */
  readonly compoundIndex?: readonly string[]
  /** The same, for those that are unique. */
  readonly compoundUnique?: readonly string[]
  /** The field leads to records of a collection, and does not contain them. */
  readonly link?: 'linkTo' | 'linkedBy' | 'linkedThru'
  /** The other class's field, for `linkedBy` and `linkedThru`. */
  readonly linkKey?: string
  /** The root's collection that a link points into. */
  readonly in?: string
  /** The link's delete rule. Without one, `nullify` holds. */
  readonly onDelete?: 'nullify' | 'cascade' | 'deny'
}

/** The contract with `server/authenticate.ts`, which reads these through `traitsOf`. */
interface LoginFacts {
  /** The field names the record that logs in. */
  readonly authIdentity?: boolean
  /** The field holds the hash of a password. */
  readonly authByPassword?: boolean
  /** The callback or chain that checks a credential. */
  readonly authBy?: Argument
}

/** How an enum member is spelt in JSON. */
export type EnumForm = 'name' | 'lowerName' | 'value'

/** Lays later traits over earlier ones. Lists add up. */
export function addTraits(earlier: Traits, later: Traits = {}): Traits {
  const traits: Record<string, unknown> = { ...earlier }
  for (const [name, value] of Object.entries(later)) {
    const old = traits[name]
    traits[name] = Array.isArray(old) && Array.isArray(value) ? old.concat(value) : value
  }
  return traits
}
