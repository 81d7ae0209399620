import { KEEP } from '../../store/field.js'
import type { JsonObject } from '../../store/json.js'
import type { Intake } from '../table/raw-class.js'
import { Row } from '../table/row.js'
import type { Staged, Table } from '../table/table.js'
import { inSteps, type Steps } from '../values/steps.js'
import type { SortedIndex } from './sorted-index.js'

const STORED: Intake = { mode: 'snapshot', checks: false, isStored: true }

/**
 * Checks and indexes the stored records of a collection in steps, apart from the collection. The load
 * then takes them over at once. It passes over the records that have to be built, which the load adds.
 */
export function* stageRecords(
  collection: Table & { readonly indexes: readonly SortedIndex[] },
  inputs: readonly unknown[],
  ids: readonly string[],
  depth: number,
): Steps<Staged> {
  const { rawClass } = collection
  const records: JsonObject[] = []
  const rows: Row[] = []
  const byId = new Map<string, Row>()
  const check = (index: number) => {
    const raw = rawClass.check(inputs[index], STORED, depth)
    if (raw === KEEP || collection.keyOfRecord(raw) !== ids[index]) return
    const row = new Row(collection, raw, rows.length)
    records.push(raw)
    rows.push(row)
    byId.set(ids[index], row)
  }
  yield* inSteps(inputs.length, check, 0, 0.5)

  const indexes = collection.indexes.filter(({ definition }) => definition.isStaged)
  const finishers: (() => void)[] = []
  for (const [at, index] of indexes.entries()) {
    const share = 0.5 / indexes.length
    finishers.push(yield* index.stage(rows, 0.5 + at * share, share))
  }
  return { inputs, records, rows, byId, finishers }
}
