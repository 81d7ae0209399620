import { booleanType, numberType } from '../../state/value-types.js'
import type { FieldType } from '../../store/field.js'
import type { RefType } from '../../store/ref-type.js'
import type { Schema } from '../../store/schema.js'
import { isTyped, type DataName } from '../../types/data/data-type.js'

/** The class of a type that holds one store. */
export function schemaIn(type: FieldType | undefined): Schema | undefined {
  return type && (isTyped(type) ? type.data : (type as Partial<RefType>)).schema?.()
}

/** The type of the items of a list or map. */
export function itemIn(type: FieldType | undefined): FieldType | undefined {
  return type && (isTyped(type) ? type.data : type).item
}

/** The name of a type's data type; undefined if it may hold anything. */
export function kindIn(type: FieldType | undefined): DataName | undefined {
  if (!type) return undefined
  if (isTyped(type)) return /^(any|schema)$/.test(type.data.name) ? undefined : type.data.name
  if (type.item) return 'isMap' in type ? 'dictOf' : 'listOf'
  if (schemaIn(type)) return 'objOf'
  return type.read === numberType.read ? 'float' : type.read === booleanType.read ? 'bool' : undefined
}

/** Whether a type is a list or a set. */
export function isList(type: FieldType | undefined): boolean {
  return /^(list|set)Of$/.test(kindIn(type) ?? '')
}

/** Whether `null` in a query string means null for a data type. Where text can be held, it is a word. */
export function spellsNull(kind: DataName | undefined): boolean {
  return !!kind && !/^(str|id|enum|literal|union)$/.test(kind)
}
