import type { IComputedValue } from 'mobx'
import { draftOriginalOf } from '../../changes/draft-copy.js'
import { DuplicateKeyError, fillTemplate, type Issue } from '../../store/errors.js'
import { defined } from '../../store/invariant.js'
import { equalPlain } from '../../store/json.js'
import { keyText } from '../../store/key-text.js'
import type { ListShape } from '../../store/list-node.js'
import type { Reading } from '../../store/reading.js'
import type { StoreNode } from '../../store/store-node.js'
import { placeOf, type TreeNode } from '../../store/tree-node.js'
import { RecentQueries } from '../language/recent-queries.js'
import type { Staged } from '../table/new-rows.js'
import { primaryOf } from '../table/primary.js'
import type { Row } from '../table/row.js'
import { Table } from '../table/table.js'
import { keysOf } from '../values/entries.js'
import type { IndexDefinition, Searcher } from './index-definitions.js'
import { SortedIndex } from './sorted-index.js'
import { stageRecords } from './stage.js'
import type { Steps } from '../values/steps.js'
import type { TextPositions } from '../table/text-positions.js'

const NO_CLASHES: ReadonlyMap<TreeNode, Issue[]> = /* @__PURE__ */ new Map()

/** A collection inside the tree: a table with its indexes and its unique rules. */
export class CollectionNode extends Table {
  readonly indexes: SortedIndex[] = []
  readonly text: { readonly name: string; readonly searcher: Searcher } | undefined
  /** The live answers that some reaction observes, by their queries. */
  readonly live = new Map<string, IComputedValue<unknown>>()
  readonly recent = new RecentQueries()
  private readonly uniques: SortedIndex[]

  constructor(shape: ListShape, definitions: readonly IndexDefinition[]) {
    super(shape)
    for (const definition of definitions) {
      const { name, open, terms } = definition
      const paths = terms.map(({ path }) => path)
      if (open) this.text = { name, searcher: open(this, paths) }
      else this.indexes.push(new SortedIndex(this, definition))
    }
    this.uniques = this.indexes.filter(({ definition }) => definition.unique)
  }

  /** Prepares the load of stored records into this collection. */
  stage(inputs: readonly unknown[], ids: TextPositions, depth: number): Steps<Staged> {
    return stageRecords(this, inputs, ids, depth)
  }

  /** Appends records. With `checks`, a unique clash throws. Call it inside `atomically`. */
  override insert(records: readonly StoreNode[], checks = true): void {
    const start = this.length
    super.insert(records)
    if (!checks) return
    for (const index of this.uniques) {
      for (const row of this.rows.slice(start)) this.refuseClash(index, row)
    }
  }

  /** A check that throws if records share a unique key. It may spare those that clash now, as they are. */
  clashCheck(sparesPresent: boolean): () => void {
    const keysIn = (index: SortedIndex, row: Row) => index.entriesOf(row).map(keysOf)
    const spared = this.uniques.map((index) => {
      const rows = sparesPresent ? index.clashing() : []
      return { index, keys: new Map(rows.map((row) => [row.node, keysIn(index, row)])) }
    })
    return () => {
      for (const { index, keys } of spared) {
        const isNew = (row: Row) => !equalPlain(keys.get(row.node), keysIn(index, row))
        const row = index.clashing().findLast(isNew)
        if (row) this.refuseClash(index, row)
      }
    }
  }

  override guard(record: TreeNode, reading: Reading): void {
    const row = defined(this.rowOf(record as StoreNode), 'a row for each record')
    for (const index of this.uniques) {
      const [before] = index.entriesOf(row)
      // A clash that was there already does not stand in the way of an edit to other fields.
      reading.later(() => {
        if (reading.issues.length === 0 && index.entriesOf(row)[0] !== before) this.refuseClash(index, row)
      })
    }
  }

  override clashes(copy?: StoreNode): ReadonlyMap<TreeNode, Issue[]> {
    if (this.uniques.length > 0) this.observe()
    else this.observeMembers()
    const clashes = new Map<TreeNode, Issue[]>()
    const add = (node: StoreNode, index: string, fields: string[]) => {
      clashes.set(node, [...(clashes.get(node) ?? []), this.uniqueIssue(index, fields)])
    }
    if (copy) {
      copy.observeDeeply()
      for (const index of this.uniques) {
        if (index.wouldClash(copy, draftOriginalOf(copy))) add(copy, index.definition.name, fieldsOf(index))
      }
      return clashes
    }
    const { name } = primaryOf(this.schema)
    for (const id of this.sharedIds) {
      for (let row = this.rowWith(id); row; row = row.duplicate) add(row.presentNode, name, [name])
    }
    for (const index of this.uniques) {
      for (const row of index.clashing()) add(row.presentNode, index.definition.name, fieldsOf(index))
    }
    return clashes.size > 0 ? clashes : NO_CLASHES
  }

  private uniqueIssue(index: string, fields: string[]): Issue {
    const context = { index, fields: fields.join(', ') }
    const template =
      this.schema.config.messages?.unique ?? `must be unique${fields.length > 1 ? ' in {fields}' : ''}`
    return { path: fields[0].split('.'), code: 'unique', message: fillTemplate(template, context), context }
  }

  // The message names the other record, not the value, which may be a secret.
  private refuseClash(index: SortedIndex, row: Row): void {
    const clashing = index.clashingRowOf(row)
    if (!clashing) return
    throw new DuplicateKeyError(
      `${placeOf(this)}: the ${this.schema.name} "${keyText(clashing.presentNode.id)}" has this ${fieldsOf(index).join(' and ')} already, and the index "${index.definition.name}" is unique. Use another value, or edit that record`,
    )
  }
}

function fieldsOf({ definition }: SortedIndex): string[] {
  return definition.terms.map(({ path }) => path.toJSON())
}
