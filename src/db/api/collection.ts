import { asLoading, quietly } from '../../store/batch.js'
import { isPermitted } from '../../store/class-rules.js'
import type { OperatorOptions } from '../../store/config.js'
import { decodeJson, type JsonBytes } from '../../store/decode.js'
import { kindOf, NotFoundError, StatekeepError } from '../../store/errors.js'
import type { Input } from '../../store/infer.js'
import type { Castable, Concrete, JsonOf } from '../../store/infer-json.js'
import { findNode } from '../../store/instance.js'
import { keyText } from '../../store/key-text.js'
import { Reading, type Mode } from '../../store/reading.js'
import { keyIn } from '../../store/ref-type.js'
import type { FromJSONOptions, Store } from '../../store/store.js'
import { requireObject } from '../../store/load-store.js'
import { StoreNode } from '../../store/store-node.js'
import { placeOf } from '../../store/tree-node.js'
import { Writing } from '../../store/writing.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import { EVERYTHING } from '../language/clause.js'
import type { Criteria } from '../language/filter-types.js'
import { withFilters } from '../language/spec-reader.js'
import { deleteFrom } from '../links/delete-rules.js'
import { settleLinks } from '../links/pending-links.js'
import { Evaluator } from '../running/evaluator.js'
import { primaryOf } from '../table/primary.js'
import { Query } from './query.js'
import { copiedRecords, recordsProperty, showRecords } from './show-records.js'

/** A primary key. `7` and `'7'` find the same record. */
export type RecordId = string | number | bigint

const nodes = new WeakMap<object, CollectionNode>()
const RECORDS = /* @__PURE__ */ recordsProperty((collection: Collection<unknown>) => [...collection])

/** The node behind a collection. */
export function collectionNodeOf(collection: unknown): CollectionNode {
  const node = nodes.get(collection as object)
  if (node) return node
  throw new StatekeepError('argument', `Expected a collection but got ${kindOf(collection)}`)
}

/** Reports a record that has no primary key. */
export function requireId(record: unknown, reading: Reading): boolean {
  if (!(record instanceof StoreNode) || record.id != null) return true
  reading.path.push(primaryOf(record.schema)[reading.mode === 'input' ? 'name' : 'jsonName'])
  reading.fail('required', 'is required, as it is the primary key')
  reading.path.pop()
  return false
}

/**
 * Records by primary key, in the order in which they were added. All reads are observable.
 * A `collectionOf` field holds one, and it stays the same object when the field is assigned.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 *
 * class Book extends Store.with({ id: types.id, title: types.str }) {}
 * class Library extends Store.with({ books: collectionOf(Book) }) {}
 *
 * const { books } = Library.create({})
 * const dune = books.add({ title: 'Dune' })
 * books.get(dune.id)?.title // => 'Dune'
 * books.delete(dune) // => true
 * books.size // => 0
 * ```
 */
export class Collection<T> implements Iterable<T> {
  readonly #node: CollectionNode
  /** The records in a new, frozen array. This is what matchers, loggers and copiers see of a collection. */
  declare readonly records: readonly T[]

  /** Collections come from a `collectionOf` field. */
  constructor(node: CollectionNode) {
    this.#node = node
    nodes.set(this, node)
    showRecords(this, RECORDS)
  }

  /** How many records there are. */
  get size(): number {
    // A library's copy of a collection has the class and `records`, but no private fields.
    return #node in this ? this.#node.size() : copiedRecords(this).length
  }

  /** Adds a record that is built as `create` builds one, or an instance that has no parent. */
  add(input?: T | NoInfer<Input<T>>, options?: OperatorOptions): T {
    return this.#insert([input === undefined ? {} : input], 'input', options)[0]
  }

  /** Adds records, all or none. */
  addAll(inputs: Iterable<T | NoInfer<Input<T>>>, options?: OperatorOptions): T[] {
    return this.#insert(listFrom(inputs, 'addAll'), 'input', options, true)
  }

  /** Hydrates the record with this JSON's primary key in place, as `fromJSON` does, or adds a new one. */
  upsert(json: object | string | JsonBytes, options?: FromJSONOptions): T {
    const { schema } = this.#node
    const input = requireObject(decodeJson(json, schema.name), schema.name)
    const id = keyIn(input, primaryOf(schema), new Reading('json', schema.name))
    const record = this.#node.rowWith(id)?.presentNode.instance as Store | undefined
    if (record) return record.fromJSON(input, options) as T
    return asLoading(() => this.#insert([input], 'json', options)[0])
  }

  /** The record with a primary key. A reaction that calls this wakes only for that key. */
  get(id: RecordId | null | undefined): T | undefined {
    return this.#node.get(id)?.instance as T | undefined
  }

  /** The record with a primary key; throws `NotFoundError` if there is none. */
  getOrThrow(id: RecordId): T {
    return this.get(id) ?? this.#missing(`with the ${primaryOf(this.#node.schema).name} "${keyText(id)}"`)
  }

  /** The records with these primary keys, in the order of the keys. Missing ones are left out. */
  getMany(ids: Iterable<RecordId>): T[] {
    return listFrom(ids, 'getMany').flatMap((id) => this.get(id) ?? [])
  }

  /** Whether this record, or one with this primary key, is here. */
  has(record: T | RecordId): boolean {
    return !!this.#find(record)
  }

  /** Deletes a record by the rules of its links, all or nothing. False if it is not here. */
  delete(record: T | RecordId, options: OperatorOptions = {}): boolean {
    return quietly(() => {
      const node = this.#find(record)
      if (node) deleteFrom(this.#node, [node], options)
      return !!node
    })
  }

  /** Deletes every record by the rules of their links, all or nothing. */
  clear(options: OperatorOptions = {}): void {
    quietly(() => deleteFrom(this.#node, this.#node.slice(), options))
  }

  /**
   * A live query for the records that match every filter. A filter is an object of conditions by path, as
   * in MongoDB, a function of the record, or a URL query string. One that cannot be understood throws here.
   *
   * @example
   * ```ts
   * import { collectionOf, Store, types } from 'statekeep'
   *
   * class Book extends Store.with({ id: types.id, year: types.int }) {}
   * class Library extends Store.with({ books: collectionOf(Book) }) {}
   *
   * const { books } = Library.create({ books: [{ year: 1965 }, { year: 2015 }] })
   * books.find({ year: { $lt: 2000 } }).count() // => 1
   * books.find((book) => book.year === 2015).count() // => 1
   * books.find('year[_gte]=1900').count() // => 2
   * ```
   */
  find(...filters: readonly Criteria<T>[]): Query<T> {
    const node = this.#node
    const prepared = node.recent.get('', 'find', filters, () => {
      const spec = withFilters(EVERYTHING, node.type, filters)
      // What cannot run throws here, not when the query is first read in a render.
      new Evaluator(node, spec)
      return spec
    })
    return new Query<T>(node, prepared)
  }

  /** The first record that matches; throws `NotFoundError` if there is none. */
  one(...filters: readonly Criteria<T>[]): T {
    return this.find(...filters).first() ?? this.#missing('that matches the filter')
  }

  /** Goes over the records as they are when the loop begins. */
  [Symbol.iterator](): IterableIterator<T> {
    if (!(#node in this)) return copiedRecords<T>(this).values()
    this.#node.observeMembers()
    return this.#node
      .slice()
      .map(({ instance }) => instance as T)
      .values()
  }

  /** The records as fresh plain data, typed from their fields. */
  toJSON<Item, Wanted = unknown>(
    this: Collection<Item> & Concrete<Item>,
  ): Castable<JsonOf<Item>[], Wanted, Record<string, unknown>[]>
  /** The records as fresh plain data. */
  toJSON(): Record<string, unknown>[]
  toJSON(): Record<string, unknown>[] {
    if (!(#node in this)) return copiedRecords(this)
    return this.#node.toJSON(new Writing()) as Record<string, unknown>[]
  }

  #find(record: unknown): StoreNode | undefined {
    const given = findNode(record)
    // This makes a reaction depend on the key, also when the record itself is given.
    const found = this.#node.get(given ? given.id : record)
    return given ? this.#node.rowOf(given)?.node : found
  }

  #missing(what: string): never {
    throw new NotFoundError(`${placeOf(this.#node)} has no ${this.#node.schema.name} ${what}`)
  }

  /** Reads and appends records, all or none. With `numbered`, the path of an issue starts at its input's index. */
  #insert(inputs: unknown[], mode: Mode, options?: OperatorOptions & FromJSONOptions, numbered = false): T[] {
    const node = this.#node
    return quietly(() => {
      const reading = new Reading(mode, numbered ? placeOf(node) : node.schema.name)
      reading.operator = options?.operator
      reading.checks = mode === 'input' || options?.validate !== false
      const records = inputs.map((input, index) => {
        if (numbered) reading.path[0] = index
        const issueCount = reading.issues.length
        const record = node.type.read(input, undefined, reading) as StoreNode
        if (reading.issues.length === issueCount) requireId(record, reading)
        if (record.instance === input && !isPermitted(record, 'canCreate', reading.operator)) {
          reading.fail('forbidden', 'this operator may not create the record')
        }
        return record
      })
      if (reading.issues.length === 0) node.insert(records, reading.checks)
      reading.finish()
      settleLinks()
      return records.map(({ instance }) => instance as T)
    })
  }
}

function listFrom<T>(items: Iterable<T>, method: string): T[] {
  if (typeof items === 'object' && items && Symbol.iterator in items) return Array.from(items)
  throw new StatekeepError('argument', `${method} takes a list, not ${kindOf(items)}`)
}
