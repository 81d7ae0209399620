import { collectionNodeOf, type Collection } from '../db/api/collection.js'
import type { TextIndex } from '../db/indexes/index-definitions.js'
import type { FieldPath } from '../db/language/field-path.js'
import type { Table } from '../db/table/table.js'
import { StatekeepError } from '../store/errors.js'
import { isRecord } from '../store/json.js'
import { TextSearcher, type TextIndexOptions } from './text-searcher.js'

const OPTIONS = ['name', 'tokenize', 'processTerm', 'stem', 'prefix', 'fuzzy', 'combineWith']

/**
 * An entry for `config.indexes` that serves `$text` over these fields, each with its weight. The matches
 * come best first, unless the query names an order. A class can have one text index.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 * import { textIndex } from 'statekeep/search'
 *
 * class Note extends Store.with({ id: types.id, title: types.str, body: types.str }) {
 *   static override config = { indexes: [textIndex({ title: 10, body: 1 }, { prefix: true })] }
 * }
 * class Notebook extends Store.with({ notes: collectionOf(Note) }) {}
 *
 * const { notes } = Notebook.create({ notes: [{ title: 'Shopping', body: 'Milk and bread' }] })
 * notes.find({ $text: { $search: 'shop' } }).count() // => 1
 * ```
 */
export function textIndex(
  weights: Readonly<Record<string, number>>,
  options: TextIndexOptions = {},
): TextIndex {
  const boosts = isRecord(weights) ? Object.values(weights) : []
  if (boosts.length === 0 || !boosts.every((boost) => Number.isFinite(boost) && boost > 0)) {
    throw new StatekeepError(
      'declaration',
      'textIndex takes fields with weights above 0, such as { title: 10, body: 1 }',
    )
  }
  const stray = Object.keys(options).find((name) => !OPTIONS.includes(name))
  if (stray) throw new StatekeepError('declaration', `textIndex has no option "${stray}"`)
  return {
    type: 'text',
    name: options.name ?? 'text',
    fields: Object.keys(weights),
    open: (table: Table, paths: FieldPath[]) => new TextSearcher(table, paths, boosts, options),
  }
}

/**
 * How much of a collection's text is indexed, from 0 to 1. Observable. A search first indexes all the rest,
 * in one block, so hold it back until this is 1. Asking has the rest indexed in short slices.
 *
 * @example
 * ```ts
 * import { when } from 'mobx'
 * import { collectionOf, Store, types } from 'statekeep'
 * import { textIndex, textIndexProgress } from 'statekeep/search'
 *
 * class Note extends Store.with({ id: types.id, title: types.str }) {
 *   static override config = { indexes: [textIndex({ title: 1 })] }
 * }
 * class Notebook extends Store.with({ notes: collectionOf(Note) }) {}
 *
 * const { notes } = Notebook.create({ notes: [{ title: 'Shopping' }] })
 * await when(() => textIndexProgress(notes) === 1)
 * notes.find({ $text: { $search: 'shopping' } }).count() // => 1
 * ```
 */
export function textIndexProgress<T>(collection: Collection<T>): number {
  const { text, schema } = collectionNodeOf(collection)
  if (text?.searcher instanceof TextSearcher) return text.searcher.progress()
  throw new StatekeepError(
    'argument',
    `textIndexProgress: ${schema.name} has no textIndex() in config.indexes`,
  )
}
