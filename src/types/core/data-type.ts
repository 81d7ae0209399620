import { kindOf } from '../../store/errors.js'
import type { FieldType, Value } from '../../store/field.js'
import type { Reading } from '../../store/reading.js'
import type { Schema } from '../../store/schema.js'
import { Failure, type Definition, type StepContext } from './step.js'
import type { Traits } from './traits.js'

/** The name of a data type's step. */
export type DataName =
  | 'str'
  | 'int'
  | 'float'
  | 'bool'
  | 'datetime'
  | 'date'
  | 'id'
  | 'bigint'
  | 'decimal'
  | 'bytes'
  | 'file'
  | 'regexp'
  | 'enum'
  | 'literal'
  | 'any'
  | 'custom'
  | 'schema'
  | 'listOf'
  | 'setOf'
  | 'dictOf'
  | 'tuple'
  | 'objOf'
  | 'union'

/**
 * What a field holds. A scalar has `convert`, and `encode` and `decode` if its JSON is not the value
 * itself. A type made of other types has `read`, `snapshot` and `toJSON` as a field type does.
 */
export interface DataType extends Partial<Pick<FieldType, 'read' | 'snapshot' | 'toJSON' | 'classChoice'>> {
  readonly name: DataName
  /** The type in a message, such as "an integer". */
  readonly expected: string
  /** Its values may be nodes of the tree. */
  readonly hasNodes?: boolean
  /** Whether a value is one of the type's. */
  holds(value: Value): boolean
  /** Turns input other than null into a value or a `Failure`. `fromCode` is false for JSON. */
  convert(input: unknown, fromCode?: boolean): unknown
  /** Whether input is a value that every way in leaves as it is. */
  readonly asIs?: (input: unknown) => boolean
  /** The JSON of a value. */
  encode?(value: Value): unknown
  /** The way back from `encode`; a `Failure` for JSON of the wrong shape. */
  decode?(json: unknown): unknown
  /** The `typeof` of values that a snapshot carries as they are, valid or not. */
  readonly kind?: string
  /** Whether input is of this type as it stands, which a union asks. */
  fits?(input: unknown): boolean
  /** The field type that `read` would hand this input to. Calling it directly saves stack in deep trees. */
  delegate?(input: unknown, current: Value, reading: Reading): FieldType | undefined
  /** Checks the parts of a value that are not slots of the tree. */
  inspect?(value: Value, context: StepContext): Failure | undefined
  /** What `nonNull` puts in place of null. */
  readonly empty?: unknown
  /** Makes a value when the chain has left none. */
  generate?(): unknown

  /** The type of the items of a list, set or dict. */
  readonly item?: TypedField
  /** The types of a tuple's positions, or of a union's alternatives. */
  readonly members?: readonly TypedField[]
  /** The values of an enum or a literal. */
  readonly values?: readonly unknown[]
  /** What JSON may have for `values`. */
  readonly spellings?: readonly unknown[]
  /** The class of an `objOf`. It is a function, as the class may be declared later. */
  schema?(): Schema
}

/** The field type of a `types` chain. */
export interface TypedField extends FieldType, Definition {
  readonly data: DataType
  snapshot: NonNullable<FieldType['snapshot']>
  toJSON: NonNullable<FieldType['toJSON']>
  /** Null is an issue. */
  readonly mandatory: boolean
  /** A check may depend on more than the value. */
  readonly dynamic: boolean
  /** The data type as it is without `strict`. */
  lenient(): DataType
  /** The first rule that a held value breaks. */
  inspect(value: Value, context: StepContext): Failure | undefined
}

/** Whether a field type comes from a `types` chain. */
export function isTyped(type: FieldType): type is TypedField {
  return 'traits' in type
}

/** What a field's chain says of it; nothing for a `State` field. */
export function traitsOf(type: FieldType): Traits {
  return isTyped(type) ? type.traits : {}
}

/** Whether an item or a member looks at the store's other fields, so that the whole is read after them. */
export function hasLatePart({ item, members = [] }: DataType): boolean {
  return !!item?.late || members.some((member) => member.late)
}

/** A failure of the data type. It never quotes the value, which may be a secret. */
export function wrongType(expected: string, input: unknown, cause = `not ${kindOf(input)}`): Failure {
  return new Failure('type', `must be {expected}, ${cause}`, { expected })
}
