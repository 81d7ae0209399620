import assert from 'node:assert/strict'
import { checkAnswer, editor, makeRows } from './query/workload.mjs'
import { medianMs } from './support/measure.mjs'
import { makeTask } from './support/records.mjs'

const CHANGES = 1000

async function measure(records) {
  const { open } = await import('./query/statekeep.mjs')
  const rows = makeRows(records)
  const { tasks, edit, answer } = open(rows)

  // Looking in the index after each change makes it catch up, as the live query does by itself.
  const lookUp = (createdAt) => tasks.find({ createdAt }).first()
  const perChange = async (prepare, change) => {
    const time = await medianMs({
      runs: 5,
      warmUps: 3,
      setup: () => Array.from({ length: CHANGES }, prepare),
      work: (inputs) => inputs.forEach(change),
      check: () => assert.equal(tasks.size, rows.length),
    })
    checkAnswer(answer(), rows)
    return (time * 1000) / CHANGES
  }
  const oneEdit = await perChange(editor(rows), (each) => {
    edit(each)
    lookUp(0)
  })
  const oneAdd = await perChange(
    () => rows[rows.push(makeTask(rows.length)) - 1],
    (row) => assert.equal(tasks.add(row), lookUp(row.createdAt)),
  )
  const oneDelete = await perChange(
    () => rows.splice(records >> 2, 1)[0],
    (row) => assert.ok(tasks.delete(row.id) && !lookUp(row.createdAt)),
  )
  return { 'one edit': oneEdit, 'one add': oneAdd, 'one delete': oneDelete }
}

export default {
  title: 'Queries by the number of records: a change with a live query, then a look-up by index',
  rows: {
    'one edit': { unit: 'µs', growth: 1.5 },
    'one add': { unit: 'µs', growth: 1.5 },
    'one delete': { unit: 'µs', growth: 1.5 },
  },
  subjects: {
    '10,000': () => measure(10_000),
    '100,000': () => measure(100_000),
    '1,000,000': () => measure(1_000_000),
  },
}
