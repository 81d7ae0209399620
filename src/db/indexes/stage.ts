import { KEEP } from '../../store/field.js'
import type { Staged } from '../table/new-rows.js'
import type { Intake } from '../table/raw-class.js'
import { Row } from '../table/row.js'
import { RowsById } from '../table/rows-by-id.js'
import type { Table } from '../table/table.js'
import type { Entry } from '../values/entries.js'
import type { Steps } from '../values/steps.js'
import type { TextPositions } from '../table/text-positions.js'
import type { SortedIndex } from './sorted-index.js'

const RECORDS_PER_STEP = 512
const STORED: Intake = { mode: 'snapshot', checks: false, isStored: true }

/**
 * Checks and indexes the stored records of a collection in steps, apart from the collection. The load
 * then takes them over at once. It passes over the records that have to be built, which the load adds.
 */
export function* stageRecords(
  collection: Table & { readonly indexes: readonly SortedIndex[] },
  inputs: readonly unknown[],
  ids: TextPositions,
  depth: number,
): Steps<Staged> {
  const { rawClass } = collection
  const rowAt = new Array<Row | undefined>(inputs.length)
  const indexes = collection.indexes.filter(({ definition }) => definition.isStaged)
  const entries = indexes.map((): Entry[] => [])
  // All of a record's work is done in one visit, as fetching it from memory again would cost as much.
  const stage = (position: number) => {
    const raw = rawClass.check(inputs[position], STORED, depth)
    if (raw === KEEP || collection.keyOfRecord(raw) !== ids.texts[position]) return
    const row = new Row(collection, raw, position)
    rowAt[position] = row
    for (let at = 0; at < indexes.length; at++) indexes[at].stageRow(row, entries[at])
  }
  for (let start = 0; start < inputs.length; start += RECORDS_PER_STEP) {
    forRange(start, Math.min(start + RECORDS_PER_STEP, inputs.length), stage)
    yield start / inputs.length
  }
  const finishers: (() => void)[] = []
  for (const [at, index] of indexes.entries()) {
    finishers.push(yield* index.sortStaged(entries[at], 1))
    yield 1
  }
  const rows = rowAt.filter((row) => row !== undefined)
  const byId = new RowsById(ids, rowAt)
  return {
    inputs,
    placeholders: new Array<null>(rows.length).fill(null),
    rows,
    rawCount: rows.length,
    byId,
    finishers,
  }
}

// Engines optimize a loop sooner outside a generator.
function forRange(start: number, end: number, work: (position: number) => void): void {
  for (let position = start; position < end; position++) work(position)
}
