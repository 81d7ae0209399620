import type { Argument } from './step.js'

/** What a chain says about its field, where the order of steps plays no part. */
export interface Traits {
  readonly required?: boolean
  readonly present?: boolean
  readonly nullable?: boolean
  readonly nonNull?: boolean
  readonly strict?: boolean
  readonly epoch?: 's' | 'ms'
  /** The forms of an enum member that input may have, and the one that `toJSON` gives. */
  readonly inputForms?: readonly EnumForm[]
  readonly outputForm?: EnumForm
  readonly alias?: string
  readonly describe?: string

  readonly primary?: boolean
  readonly readOnly?: boolean
  readonly writeOnly?: boolean
  readonly writeOnce?: boolean
  readonly writeNonNull?: boolean
  readonly internal?: boolean
  readonly temp?: boolean
  /** Rules that must all pass. */
  readonly canRead?: readonly Argument[]
  readonly canCreate?: readonly Argument[]
  readonly canUpdate?: readonly Argument[]
  readonly compare?: readonly Argument[]
  /** True, or the function from the operator to the value. */
  readonly fromOperator?: Argument

  readonly getter?: Argument
  readonly setter?: Argument
  readonly uploader?: Argument
  readonly setOnSave?: Argument
  /** `touch` runs `setOnSave` too. */
  readonly forceSetOnSave?: boolean
  readonly onSave?: readonly Argument[]
  readonly onUpdate?: readonly Argument[]
  readonly onWrite?: readonly Argument[]

  readonly index?: boolean
  readonly unique?: boolean
  readonly unqueryable?: boolean
  /** The names of the compound indexes that the field is part of. */
  readonly compoundIndex?: readonly string[]
  readonly compoundUnique?: readonly string[]
  readonly link?: 'linkTo' | 'linkedBy' | 'linkedThru'
  /** The other class's field, for `linkedBy` and `linkedThru`. */
  readonly linkKey?: string
  /** The root's collection that a link points into. */
  readonly in?: string
  readonly onDelete?: 'nullify' | 'cascade' | 'deny'

  readonly authIdentity?: boolean
  readonly authByPassword?: boolean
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
