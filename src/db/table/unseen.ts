import type { FieldType } from '../../store/field.js'
import { ownFieldsOf } from '../../store/own-fields.js'
import type { AnyClass, Schema } from '../../store/schema.js'
import { Store } from '../../store/store.js'
import type { StoreNode } from '../../store/store-node.js'
import { isTyped } from '../../types/core/data-type.js'

const answers = new WeakMap<Schema, boolean>()

/**
 * Whether none of the user's code has seen a store that was just read from JSON, and its fields hold
 * only leaves, lists of leaves and stores. Then another instance with its values is as good as this one.
 */
export function isUnseen({ schema, instance }: StoreNode): boolean {
  let answer = answers.get(schema)
  if (answer === undefined) {
    answer =
      runsNoCode(schema.Class) &&
      // The source does not tell class fields from methods, but they show on the instance.
      Reflect.ownKeys(instance).length === ownFieldsOf(schema).length &&
      schema.config.extra !== 'allow' &&
      schema.fields.every(({ type }) => isPackable(type))
    answers.set(schema, answer)
  }
  return answer
}

/** Whether a class and its bases have no constructor, private field or decorator. In doubt, they have. */
function runsNoCode(Class: AnyClass): boolean {
  if (Class === Store) return true
  const source = Function.prototype.toString.call(Class)
  return (
    /^class\b/.test(source) &&
    !/\b(constructor|accessor)\b|[#@]|\\u/.test(source) &&
    runsNoCode(Object.getPrototypeOf(Class) as AnyClass)
  )
}

/** Whether a type is read without a look at its store, into a leaf, a list of leaves or a new store. */
function isPackable(type: FieldType): boolean {
  if (!isTyped(type)) return !!type.takesAsIs
  const { data, steps } = type
  if (type.get || type.transient || steps.some((step) => step.dynamic)) return false
  // A default may be an instance of the user's.
  if (data.name === 'objOf') return steps.every((step) => step.data ?? !step.transform)
  if (data.name === 'listOf') return !!data.item?.leaf && isPackable(data.item)
  return !!type.leaf && (data.members ?? []).every(isPackable)
}
