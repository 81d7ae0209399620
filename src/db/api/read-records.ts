import { draftOriginalOf } from '../../changes/draft-copy.js'
import { KEEP, type Value } from '../../store/field.js'
import { orderedKeys } from '../../store/json-order.js'
import { equalEntries, equalPlain, isRecord, type JsonObject } from '../../store/json.js'
import { takeFrom } from '../../store/list-node.js'
import type { Reading } from '../../store/reading.js'
import { keyIn } from '../../store/ref-type.js'
import { StoreNode } from '../../store/store-node.js'
import { rootOf } from '../../store/tree-node.js'
import { primaryOf } from '../table/primary.js'
import type { Intake } from '../table/raw-class.js'
import { Row, type AnyRecord } from '../table/row.js'
import type { Table } from '../table/table.js'

/** What one item of the input has become: a row that is there already, or a new record. */
export type Placed = Row | AnyRecord

/** Whether a reading may leave records raw. The other ways in may be handed instances. */
export function mayStayRaw({ mode, node, isTransformed }: Reading): boolean {
  return (mode === 'json' || mode === 'snapshot') && !isTransformed && !draftOriginalOf(rootOf(node))
}

/**
 * Gives a table the rows that were staged for this load, if there are any. The records that it had stay the
 * same instances: each takes the place of the staged row with its key, or else is given back by its key.
 */
export function takeOverStaged(
  table: Table,
  inputs: readonly unknown[],
  { source }: Reading,
): Map<string, StoreNode> | undefined {
  const { staged } = table
  if (!staged || !source || table.sharedIds.size > 0 || source.awaits?.(inputs)) return undefined
  const former = new Map(table.slice().map((record) => [table.keyOfRecord(record), record]))
  table.splice(0, table.length, [])
  table.listed = source.listedLater?.()
  table.splice(0, 0, staged.placeholders)
  table.staged = undefined
  for (const [key, record] of former) {
    const row = table.rowWith(key)
    if (!row) continue
    table.splice(table.positionOf(row), 1, [record])
    former.delete(key)
  }
  return former
}

/**
 * Reads a collection's input, and builds only the records that must be: those that change, and those whose
 * JSON cannot be vouched for. It reads nothing and gives undefined if keys do not pair input with rows.
 * `former` is what `takeOverStaged` has given back.
 */
export function readRecords(
  table: Table,
  inputs: readonly unknown[],
  reading: Reading,
  former?: Map<string | undefined, StoreNode>,
): Placed[] | undefined {
  const { path, source } = reading
  const storedIds = source?.idsOf?.(inputs)
  const rows = table.length > 0 ? rowsFor(table, inputs, storedIds, reading) : []
  if (!rows) return undefined
  const intake: Intake = { mode: reading.mode, checks: reading.checks, isStored: !!source }
  const isSame = table.rawClass.hasField((field) => field.hasMaps) ? equalInOrder : equalPlain
  const mayBeAwaited = source?.awaits?.(inputs)
  if (source) table.listed = source.listedLater?.()

  const rawFor = (input: unknown, index: number): JsonObject | undefined => {
    const raw =
      mayBeAwaited && source?.awaits?.([input]) ? KEEP : table.rawClass.check(input, intake, reading.depth)
    if (raw === KEEP) return undefined
    // Only a store can be stored under another id than its key.
    return !storedIds || storedIds[index] === table.keyOfRecord(raw) ? raw : undefined
  }
  const read = (input: unknown, index: number): Value => {
    const row = rows[index]
    if (row && row.raw === input) return row
    const earlier = former?.size ? takeFrom(former, keyOfInput(table, input, reading)) : undefined
    const raw = (row ? row.raw : !earlier) ? rawFor(input, index) : undefined
    if (raw && !row) return raw
    if (raw && row && isSame(raw, row.raw)) {
      // Only stored JSON has the hidden ids of its lists' items, without which their edits cannot be saved.
      if (source) row.record = raw
      return row
    }
    path[path.length - 1] = index
    const value = reading.value(table.type, input, row?.node ?? earlier)
    return row && value === row.record ? row : value
  }

  path.push(0)
  const placed = new Array<Value>(inputs.length)
  for (let index = 0; index < inputs.length; index++) placed[index] = read(inputs[index], index)
  path.pop()
  source?.listed(
    inputs,
    placed.map((each) => (each instanceof Row ? each.record : each)),
  )
  return (placed.includes(KEEP) ? placed.filter((each) => each !== KEEP) : placed) as Placed[]
}

/** Whether JSON is equal and has its keys in the same order, which counts in a map. */
function equalInOrder(a: unknown, b: unknown): boolean {
  if (Array.isArray(a)) return equalEntries(a, b, equalInOrder)
  if (!isRecord(a) || !isRecord(b)) return Object.is(a, b)
  return equalEntries(orderedKeys(a), orderedKeys(b)) && equalEntries(a, b, equalInOrder)
}

/** The primary key that an item of the input stands for, if it has one. */
function keyOfInput({ schema }: Table, input: unknown, reading: Reading): string | undefined {
  return isRecord(input) ? keyIn(input, primaryOf(schema), reading) : undefined
}

/** The present row for each item of the input, unless an item has no key or two have one row. */
function rowsFor(
  table: Table,
  inputs: readonly unknown[],
  storedIds: readonly string[] | undefined,
  reading: Reading,
): (Row | undefined)[] | undefined {
  if (table.sharedIds.size > 0) return undefined
  const rows = new Array<Row | undefined>(inputs.length)
  let position = 0
  let lastRank = -Infinity
  for (let index = 0; index < inputs.length; index++) {
    const input = inputs[index]
    let row = table.rows.at(position)
    // Most of a document that is loaded again is the very JSON that the rows have.
    if (row?.raw && row.raw === input) position++
    else {
      const key = keyOfInput(table, input, reading)
      row = table.rowWith(key)
      // A record that has taken a backend's key is stored under its first one, and is always built.
      if (key === undefined || (storedIds && storedIds[index] !== key && row?.raw)) return undefined
      if (row) position = row === table.rows.at(position) ? position + 1 : table.positionOf(row) + 1
    }
    // Records that move are built, as the change set has to tell them apart.
    if (row && row.rank <= lastRank) return undefined
    lastRank = row?.rank ?? lastRank
    rows[index] = row
  }
  return rows
}

/** Makes a table hold what was read, and leaves the rows that stay as they are. */
export function placeRecords(table: Table, placed: readonly Placed[]): void {
  if (table.length === 0) return table.splice(0, 0, placed, false, true)
  let position = 0
  let added: AnyRecord[] = []
  const spliceUpTo = (end: number) => {
    table.splice(position, end - position, added, false, true)
    position += added.length
    added = []
  }
  for (const each of placed) {
    if (!(each instanceof Row)) {
      added.push(each)
      continue
    }
    if (added.length > 0 || table.rows.at(position) !== each) spliceUpTo(table.positionOf(each))
    position++
  }
  spliceUpTo(table.length)
}

/** Whether each new record has a primary key, and no other record has the same. */
export function haveOwnKeys(table: Table, placed: readonly Placed[]): boolean {
  const keys = new Set<string>()
  for (const each of placed) {
    if (each instanceof Row) continue
    if (each instanceof StoreNode && each.id == null) return false
    const key = table.keyOfRecord(each)
    if (keys.has(key) || table.rowWith(key)) return false
    keys.add(key)
  }
  return true
}
