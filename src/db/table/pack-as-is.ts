import type { FieldType } from '../../store/field.js'
import { ListNode, type ListShape } from '../../store/list-node.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { isTyped } from '../../types/data/data-type.js'
import type { Packed } from './packing.js'

/** How to pack JSON of a class that needs no conversion and breaks no rule, without making a store of it. */
export interface Shortcut {
  readonly schema: Schema
  readonly fields: readonly ShortField[]
}

/** A primitive, a list of primitives or a nested store. */
interface ShortField {
  readonly jsonName: string
  /** The test for the value, or for each item of the list. */
  readonly takesAsIs: FieldType['takesAsIs']
  readonly list: ListShape | undefined
  readonly nested: Shortcut | undefined
}

/** The shortcut for records like one that was read in full and could be packed, if its fields allow one. */
export function shortcutFrom({ schema, values }: StoreNode): Shortcut | undefined {
  if (schema.config.extra === 'forbid' || schema.config.validators!.length > 0) return undefined
  const fields: ShortField[] = []
  for (const { index, jsonName, type } of schema.fields) {
    const value = values[index]
    const hasNoRules = isTyped(type) && type.steps.length === 1 && !type.traits.internal
    const list = hasNoRules && value instanceof ListNode ? value.shape : undefined
    const nested = hasNoRules && value instanceof StoreNode ? shortcutFrom(value) : undefined
    const { takesAsIs } = list ? type.item! : type
    if (!takesAsIs && !nested) return undefined
    fields.push({ jsonName, takesAsIs, list, nested })
  }
  return { schema, fields }
}

/** Writes a record's content from a position on. It gives the position after that, or 0 if it cannot. */
export function packAsIs({ fields }: Shortcut, input: unknown, packed: Packed, start: number): number {
  if ((input as object | undefined)?.constructor !== Object) return 0
  let end = start + fields.length
  for (let index = 0; end > 0 && index < fields.length; index++) {
    const { jsonName, takesAsIs, list, nested } = fields[index]
    const given = (input as Record<string, unknown>)[jsonName]
    packed[start + index] = list ?? nested?.schema ?? given
    if (nested) end = packAsIs(nested, given, packed, end)
    else if (!list) end = takesAsIs!(given) ? end : 0
    else if (!Array.isArray(given)) end = 0
    else {
      packed[end++] = given.length
      for (const item of given as unknown[]) {
        if (!takesAsIs!(item)) return 0
        packed[end++] = item
      }
    }
  }
  return end
}
