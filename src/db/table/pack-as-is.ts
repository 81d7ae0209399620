import type { FieldType } from '../../store/field.js'
import { ListNode, type ListShape } from '../../store/list-node.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { isTyped } from '../../types/core/data-type.js'
import type { PackedRecord } from './packed-records.js'

/** How to pack JSON of a class that needs no conversion and breaks no rule, without making a store of it. */
export interface Shortcut {
  readonly schema: Schema
  readonly fields: readonly ShortcutField[]
}

/** The test for a value that needs no conversion. */
type TakesAsIs = NonNullable<FieldType['takesAsIs']>

/** A primitive, a list of primitives or a nested store. */
type ShortcutField = { readonly jsonName: string } & (
  | { readonly kind: 'value'; readonly takesAsIs: TakesAsIs }
  | { readonly kind: 'list'; readonly takesAsIs: TakesAsIs; readonly shape: ListShape }
  | { readonly kind: 'store'; readonly shortcut: Shortcut }
)

/** The shortcut for records like one that was read in full and could be packed, if its fields allow one. */
export function shortcutFrom({ schema, values }: StoreNode): Shortcut | undefined {
  if (schema.config.extra === 'forbid' || schema.config.validators?.length) return undefined
  const fields: ShortcutField[] = []
  for (const { index, jsonName, type } of schema.fields) {
    const value = values[index]
    const hasNoRules = isTyped(type) && type.steps.length === 1 && !type.traits.internal
    const shape = hasNoRules && value instanceof ListNode ? value.shape : undefined
    const shortcut = hasNoRules && value instanceof StoreNode ? shortcutFrom(value) : undefined
    const takesAsIs = shape ? type.item?.takesAsIs : type.takesAsIs
    if (shortcut) fields.push({ kind: 'store', jsonName, shortcut })
    else if (!takesAsIs) return undefined
    else if (shape) fields.push({ kind: 'list', jsonName, takesAsIs, shape })
    else fields.push({ kind: 'value', jsonName, takesAsIs })
  }
  return { schema, fields }
}

/** Writes a record's content from a position on. It gives the position after that, or 0 if it cannot. */
export function packAsIs({ fields }: Shortcut, input: unknown, packed: PackedRecord, start: number): number {
  if ((input as object | undefined)?.constructor !== Object) return 0
  let end = start + fields.length
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index]
    const given = (input as Record<string, unknown>)[field.jsonName]
    switch (field.kind) {
      case 'value':
        if (!field.takesAsIs(given)) return 0
        packed[start + index] = given
        break
      case 'store':
        packed[start + index] = field.shortcut.schema
        end = packAsIs(field.shortcut, given, packed, end)
        if (end === 0) return 0
        break
      case 'list':
        if (!Array.isArray(given)) return 0
        packed[start + index] = field.shape
        packed[end] = given.length
        end++
        for (const item of given as unknown[]) {
          if (!field.takesAsIs(item)) return 0
          packed[end] = item
          end++
        }
    }
  }
  return end
}
