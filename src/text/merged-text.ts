import { kindOf, StatekeepError } from '../store/errors.js'
import type { FieldType } from '../store/field.js'
import { construct } from '../store/instance.js'
import type { Merging } from '../store/merging.js'
import { everyTree } from '../store/plugin.js'
import type { StoreNode } from '../store/store-node.js'
import { storedForms } from '../store/stored-forms.js'
import { placeOf } from '../store/tree-node.js'
import { extend, types } from '../types/chain.js'
import type { TextChain } from '../types/chain-types.js'
import type { TypedField } from '../types/core/data-type.js'
import { definitionOf } from '../types/core/step.js'
import type { TracksText } from '../types/text-tracker.js'
import { FieldTracker } from './field-tracker.js'
import { isStoredText } from './format.js'
import { StoredSlot } from './stored-slot.js'
import { textForm } from './text-form.js'
import { asText, TextSlot } from './text-slot.js'
import { textOf } from './update-log.js'

/** What `mergedText` gives: the chain that it was given, for a field that is never null. */
export type MergedTextField<Flags = never> = TextChain<string, Exclude<Flags, 'nullable'> | 'filled'>

/**
 * Declares a string field in which the edits of several tabs and devices merge. It is `''` by default. A
 * `types.str` chain adds its checks, default and rules.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { mergedText } from 'statekeep/text'
 *
 * class Note extends Store.with({ body: mergedText(types.str.maxLength(50_000)) }) {}
 *
 * const note = new Note()
 * note.body += 'Milk and eggs'
 * note.toJSON() // => { body: 'Milk and eggs' }
 * ```
 */
export function mergedText<Flags = never>(chain?: TextChain<string, Flags>): MergedTextField<Flags> {
  const given = chain ?? types.str
  const definition = definitionOf(given)
  if (definition?.steps.find((step) => step.data)?.name !== 'str') {
    throw new StatekeepError(
      'declaration',
      'mergedText takes a chain of types.str, such as types.str.maxLength(500)',
    )
  }
  storedForms.attach(everyTree, textForm)
  const traits = { nonNull: !definition.traits.required, nullable: false, valueWrappers: [asMergedText] }
  return extend(given, 'mergedText', { traits, fieldOnly: 'mergedText' }) as unknown as MergedTextField<Flags>
}

/** The field holds a plain string, as `types.str` does. Only what it reads from storage differs. */
function asMergedText(type: TypedField): Partial<FieldType> & TracksText {
  // oxlint-disable-next-line typescript/unbound-method -- readers are closures
  const { read, traits } = type
  if (traits.primary || traits.getter) {
    throw new StatekeepError('declaration', 'mergedText cannot be a primary key or a calculated field')
  }
  return {
    merging,
    trackText: (node, field) => new FieldTracker(node, field),
    isSelfContained: true,
    read(input, current, reading) {
      const { mode, node, field } = reading
      if (mode !== 'snapshot' || !isStoredText(input)) return read(input, current, reading) ?? ''
      // A record that is only loaded keeps nothing but its string.
      return node.fresh ? textOf(input) : StoredSlot.of(TextSlot.of(node, field.index)).read(input)
    },
    set(node, { index, name }, input) {
      if (input != null && typeof input !== 'string') {
        throw new StatekeepError('argument', `${placeOf(node, [name])}: must be text, not ${kindOf(input)}`)
      }
      // As in any field, `undefined` asks for the default.
      node.write(index, input === undefined ? construct(node.schema).value(index) : (input ?? ''))
    },
  }
}

const merging: Merging = {
  merge: (node, key, base, edited) =>
    TextSlot.of(node as StoreNode, key as number).mergedWith(asText(base), asText(edited)),
  keep: (node, key, before, after) =>
    TextSlot.of(node as StoreNode, key as number).keep(asText(before), asText(after)),
}
