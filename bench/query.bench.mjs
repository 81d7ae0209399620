import assert from 'node:assert/strict'
import { checkAnswer, editor, makeRows } from './query/workload.mjs'
import { medianMs } from './support/measure.mjs'
import { readAll } from './support/records.mjs'

const RECORDS = 100_000
const LOAD = 'load, index, first answer'
const SORTED = 'the same, from sorted input'
const READ = 'the same, then read every record'
const EDIT = 'one edit, until the answer is current'

async function timeLoad(open, rows) {
  return medianMs({
    runs: 5,
    work: () => open(rows),
    async check(live) {
      checkAnswer(live.answer(), rows)
      await live.close()
    },
  })
}

// A run of a few ms would be doubled by one pause of the process, and the median would flip with that.
async function measure(open, editsPerRun = 2000) {
  const rows = makeRows(RECORDS)
  const checksum = readAll(rows)
  const load = await timeLoad(open, rows)
  const inOrder = rows.toSorted((a, b) => a.createdAt - b.createdAt)
  const sorted = await timeLoad(open, inOrder)
  const read = await timeLoad(async (input) => {
    const live = await open(input)
    assert.equal(readAll(live.records()), checksum)
    return live
  }, rows)
  const live = await open(structuredClone(rows))
  const nextEdit = editor(rows)
  const perRun = await medianMs({
    runs: 11,
    warmUps: 4,
    setup: () => Array.from({ length: editsPerRun }, nextEdit),
    async work(edits) {
      for (const edit of edits) {
        live.edit(edit)
        // Each edit is an event of its own, as a user's would be.
        await Promise.resolve()
      }
      return live.answer()
    },
    check: (answer) => checkAnswer(answer, rows),
  })
  await live.close()
  return { [LOAD]: load, [SORTED]: sorted, [READ]: read, [EDIT]: (perRun * 1000) / editsPerRun }
}

export default {
  title: 'Queries: 100,000 records; a live filter, ordered, limit 50',
  rows: {
    [LOAD]: { unit: 'ms', times: 5, against: 'TanStack DB' },
    [SORTED]: { unit: 'ms' },
    [READ]: { unit: 'ms' },
    [EDIT]: { unit: 'µs', times: 10, against: 'TanStack DB' },
  },
  peers: ['TanStack DB', 'MobX computed'],
  subjects: {
    Statekeep: async () => measure((await import('./query/statekeep.mjs')).open),
    'TanStack DB': async () => measure(await (await import('./query/peers.mjs')).tanStackDb()),
    'MobX computed': async () => measure(await (await import('./query/peers.mjs')).mobxComputed(), 4),
  },
}
