import assert from 'node:assert/strict'
import { checkAnswer, editor, makeRows } from './query/workload.mjs'
import { microsPerChange } from './support/measure.mjs'
import { makeTask } from './support/records.mjs'

async function measure(records) {
  const { open } = await import('./query/statekeep.mjs')
  const rows = makeRows(records)
  const { tasks, edit, answer } = open(rows)

  // Looking in the index after each change makes it catch up, as the live query does by itself.
  const lookUp = (createdAt) => tasks.find({ createdAt }).first()
  const nextEdit = editor(rows)
  const oneEdit = await microsPerChange({
    prepare: (count) => Array.from({ length: count }, nextEdit),
    change(each) {
      edit(each)
      lookUp(0)
    },
    restore: () => checkAnswer(answer(), rows),
  })
  const oneAdd = await microsPerChange({
    prepare: (count) => Array.from({ length: count }, (_, n) => makeTask(records + n)),
    change: (row) => assert.equal(tasks.add(row), lookUp(row.createdAt)),
    restore: (added) => assert.ok(added.every(({ id }) => tasks.delete(id))),
  })
  let deleted = 0
  const oneDelete = await microsPerChange({
    prepare: (count) => Array.from({ length: count }, () => rows[(deleted++ * 104_729) % records]),
    change: (row) => assert.ok(tasks.delete(row.id) && !lookUp(row.createdAt)),
    restore: (gone) => tasks.addAll(gone),
  })
  checkAnswer(answer(), rows)
  return { 'one edit': oneEdit, 'one add': oneAdd, 'one delete': oneDelete }
}

export default {
  title: 'Queries by the number of records: a change with a live query, then a look-up by index',
  rows: {
    'one edit': { unit: 'µs', overall: 3 },
    'one add': { unit: 'µs', overall: 3 },
    'one delete': { unit: 'µs', overall: 3 },
  },
  subjects: {
    '10,000': () => measure(10_000),
    '100,000': () => measure(100_000),
    '1,000,000': () => measure(1_000_000),
  },
}
