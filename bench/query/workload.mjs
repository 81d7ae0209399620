import assert from 'node:assert/strict'
import { makeTask } from '../support/records.mjs'

export const LIMIT = 50

/** The store records, with their order field shuffled so that nobody is handed sorted input. */
export function makeRows(count) {
  return Array.from({ length: count }, (_, n) => ({
    ...makeTask(n),
    createdAt: 1.7e12 + ((n * 7919) % count),
  }))
}

/** The ids of the newest open records, by a plain scan. */
export function rightAnswer(rows) {
  return rows
    .filter((row) => !row.done)
    .sort((a, b) => b.createdAt - a.createdAt)
    .slice(0, LIMIT)
    .map((row) => row.id)
}

/**
 * A source of edits, which it also makes to `rows`. In turn they bring a record to the top of the
 * answer, change one far outside it, take the top one out, and flip the filter's field somewhere.
 */
export function editor(rows) {
  let made = 0
  let top
  return () => {
    const turn = made++ % 4
    const row = turn === 2 ? top : rows[(made * 104_729) % rows.length]
    if (turn === 0) top = row
    const [field, value] = [
      ['createdAt', 1.8e12 + made],
      ['createdAt', 1.6e12 - made],
      ['createdAt', 1.5e12 - made],
      ['done', !row.done],
    ][turn]
    row[field] = value
    return { id: row.id, field, value }
  }
}

/** Throws unless the records are the right answer for the rows as they are now. */
export function checkAnswer(records, rows) {
  assert.deepEqual(
    records.map((record) => record.id),
    rightAnswer(rows),
  )
}
