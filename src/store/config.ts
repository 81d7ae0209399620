/** The acting user, for permissions. */
export interface Operator {
  /** What identifies the user. Rules compare it with the ids that records hold. */
  readonly id: unknown
}

/** Who makes a call. */
export interface OperatorOptions {
  // The second form lets an object literal have more than an id.
  /** The acting user, whom read and write rules are asked about. */
  operator?: Operator | (Operator & Record<string, unknown>) | null | undefined
}

// A method's parameters are bivariant, so a rule may name its own class as the type of `store`.
interface Rules {
  validator(store: unknown): unknown
  permission(store: unknown, operator: Operator): boolean
  encoder(value: unknown): unknown
}

/** The options of a store class, in `static config`. A subclass adds to those of its base. */
export interface StoreConfig {
  /** Whole-store checks: `true` or nothing passes, `false` fails, and a string is the message. */
  readonly validators?: readonly Rules['validator'][]
  /** What becomes of unknown keys: `'ignore'` (the default), `'forbid'` or `'allow'`. */
  readonly extra?: 'ignore' | 'forbid' | 'allow' | (string & {})
  /** `'snake_case'`, or a function from property name to JSON name. */
  readonly keys?: 'snake_case' | (string & {}) | ((name: string) => string)
  /** Trims every string. */
  readonly trim?: boolean
  /** The form in `toJSON` for each data type, by the type's name. */
  readonly encoders?: Readonly<Record<string, Rules['encoder']>>
  /** Whether an operator may create this record. Without an operator, the call is refused. */
  readonly canCreate?: Rules['permission']
  /** Whether an operator may edit this record, given as it was before the edit. */
  readonly canUpdate?: Rules['permission']
  /** Whether an operator may delete this record from its collection. */
  readonly canDelete?: Rules['permission']
  /** The title in JSON Schema. */
  readonly title?: string
  /** Merged into the class's JSON Schema, or called with it. */
  readonly schemaExtra?: object
  /** The indexes of a collection of this class. */
  readonly indexes?: readonly object[]
  /**
   * Whether a collection may build a loaded record when it is first used, and not during the load. By default
   * it does, unless the class has a constructor or an initializer that may have effects.
   */
  readonly lazy?: boolean
  /** Message templates by issue code. */
  readonly messages?: Readonly<Record<string, string>>
}

/** Lays a subclass's options over its base's. Rules, indexes and tables add up; the rest replace. */
export function extendConfig(base: StoreConfig, own: StoreConfig): StoreConfig {
  const both = <T>(a: readonly T[] = [], b: readonly T[] = []) => [...new Set([...a, ...b])]
  return {
    ...base,
    ...own,
    validators: both(base.validators, own.validators),
    indexes: both(base.indexes, own.indexes),
    encoders: { ...base.encoders, ...own.encoders },
    messages: { ...base.messages, ...own.messages },
  }
}

/** The JSON name that `config.keys` gives a property. */
export function jsonNameOf(name: string, { keys }: StoreConfig): string {
  if (typeof keys === 'function') return keys(name)
  if (!keys) return name
  // A word starts at a capital after a small letter or digit, and at the last capital of a run: `URLPath`.
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, '_').toLowerCase()
}
