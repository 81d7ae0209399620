import type { Operator, StoreConfig } from './config.js'
import type { Issue } from './errors.js'
import type { Json } from './json.js'
import type { Merging } from './merging.js'
import type { Mode, Reading } from './reading.js'
import type { Schema } from './schema.js'
import type { StoreNode } from './store-node.js'
import type { TreeNode } from './tree-node.js'
import type { Writing } from './writing.js'

/** What a field, list or map holds inside the tree: a `TreeNode`, or a plain value (a leaf). */
export type Value = unknown

/** Returned by `FieldType.read` to leave the slot as it is. `Reading.fail` returns it too. */
export const KEEP: unique symbol = Symbol()

/**
 * The one contract behind every `@State` decorator and `types` chain. JSON, snapshots, forms,
 * queries, storage and the server all go through it.
 */
export interface FieldType {
  /** Set on the types that others must tell apart: a `map`, and a `keyedList`, whose items are found by their ids. */
  readonly kind?: 'map' | 'keyedList'
  /**
   * Turns input into the value to hold; `reading.mode` says what kind of input it is. `undefined`
   * asks for the default. A node in `current` is updated in place and returned when it fits.
   */
  read(input: unknown, current: Value, reading: Reading): Value
  /** A fast path: whether input is a sound primitive that `read` would give back as it is. */
  readonly takesAsIs?: (input: unknown) => boolean
  /**
   * Whether `read` and `snapshot` work for any store, have no effects, and give equal values for equal JSON.
   * A keyed list then checks and queries a record's JSON without building the record. The built-in types need
   * not say: it follows from their parts. Without it, records with a value of any other type are built at load.
   */
  readonly isSelfContained?: boolean
  /** Whether a value that was read may be dropped for the present one. Without it, `equalPlain` is used. */
  readonly equals?: (current: Value, value: Value) => boolean
  /** The exact, frozen JSON of a value. Without it, `Writing.snapshot` is used. */
  snapshot?(value: Value, writing: Writing, previous: unknown): Json | undefined
  /** The value's form in `toJSON`; `undefined` hides it. Without it, `Writing.json` is used. */
  toJSON?(value: Value, writing: Writing): unknown
  /** For queries: the JSON of a value that a serializer converts, apart from any store. It may throw. */
  encode?(value: Value): unknown
  /** The input that gives a held value back in `assign`, where the value itself would not. */
  toInput?(value: Value, writing: Writing): unknown
  /** For a primary key: what conversion and transformers make of input; undefined if it is no key. */
  toKey?(input: unknown, mode: Mode): unknown
  /** Checks a value that came from an initializer, and so did not pass through `read`. */
  check?(value: Value, reading: Reading): void
  /** In `assign`, sees the input before anything in the store has changed. */
  guard?(node: StoreNode, input: unknown, reading: Reading): void
  /** Why the field's write rules forbid an edit inside its value, if they do. `after` gives the new snapshot. */
  refuseInside?(
    node: StoreNode,
    after: () => unknown,
    operator: Operator | null | undefined,
  ): string | undefined
  /** Set if the class of what the slot holds is chosen by its data. */
  readonly classChoice?: ClassChoice
  /** Set if concurrent edits of the field merge inside its value. */
  readonly merging?: Merging
  /** More issues for `getErrors`, with paths from the field. It may read observables. */
  issues?(value: Value): Issue[]
  /** The field is read after the others, since it looks at them. */
  readonly late?: boolean
  /** Replaces reading the property, for a field that shows something other than what its slot holds. */
  get?(node: StoreNode, field: Field): unknown
  /** While the slot is empty, `get` may still give a list of stores, which others store on its behalf. */
  readonly mayBeStoredElsewhere?: boolean
  /** Replaces assigning the property. */
  set?(node: StoreNode, field: Field, input: unknown): void
  /** Assignment stores any value but `undefined` as it is, without calling `read`. */
  readonly leaf?: boolean
  /** The type of a list's or map's items. */
  readonly item?: FieldType
  /** For the type of a list's items: a stored null is no item, so loading leaves it out. */
  readonly isRequiredItem?: boolean
  /** The name in JSON, where it differs from the property's. */
  readonly alias?: string
  /** The field is its store's primary key. */
  readonly primary?: boolean
  /** `toJSON` may hide the field, so `fromJSON` keeps its value when the key is missing. */
  readonly hidden?: boolean
  /** The field is in no snapshot and no change set. */
  readonly transient?: boolean
  /** Its default differs from one instance to the next, as an id or a timestamp does. */
  readonly generates?: boolean
}

/** What the class of a custom ref's or a union's value depends on. */
export interface ClassChoice {
  /** Whether an edit inside a value may change it. `first` and `last` are the ends of the edit's JSON path there. */
  dependsOn(value: TreeNode, first: string, last: string): boolean
  /** Set if it also depends on the store that has the field: the class that JSON is read as in that store. */
  readonly inOwner?: (json: object, owner: StoreNode) => Schema | undefined
  /** Set for a custom ref, whose classes are not declared. */
  readonly chooser?: {
    /** The classes that have been chosen so far. */
    readonly classes: ReadonlySet<Schema>
    /** The class that JSON is read as. It runs the app's code, and may throw. */
    schemaFor(json: object, owner: object | undefined): Schema | undefined
  }
}

/** What `Store.with` and `State.byType` take: anything that yields a field type for a class. */
export interface FieldSource {
  /** Called once for each class that has the field. */
  readonly '~field': (config: StoreConfig) => FieldType
}

/** One class's statement about one property. A subclass may make another about the same property. */
export interface Declaration {
  readonly name: string
  source?: FieldSource
  alias?: string
  /** The property's slot; the same in the declaring class and in all its subclasses. */
  index: number
  /** The base class's declaration that this one replaces. */
  replaces?: Declaration
  /** The compiler runs the property's initializer, so its default waits for that. */
  initializesItself?: boolean
  /** An initializer that a legacy decorator was handed. It runs when the value is first needed. */
  initializer?: (this: object) => unknown
  /** The decorator has supplied the getter and setter. */
  hasAccessors?: boolean
}

/** A declaration as resolved for one class. */
export interface Field {
  readonly name: string
  readonly jsonName: string
  readonly index: number
  readonly type: FieldType
  readonly declaration?: Declaration
  /** Some instance was set back to `undefined`, so snapshots must tell that from "use the default". */
  wasUnset?: boolean
}
