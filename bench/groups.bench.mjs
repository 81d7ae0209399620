import { statekeep, tanStackDb } from './groups/subjects.mjs'
import { checkAnswer, editor, makeRows } from './groups/workload.mjs'
import { medianMs } from './support/measure.mjs'

const RECORDS = 100_000
const EDITS_PER_RUN = 1500
const CASES = {
  'one edit, 100 groups, count and sum': { projects: 100, hasExtremes: false },
  'one edit, 100 groups, with min and max': { projects: 100, hasExtremes: true },
  'one edit, 1,000 groups, count and sum': { projects: 1000, hasExtremes: false },
}

async function microsPerEdit(open, { projects, hasExtremes }) {
  const rows = makeRows(RECORDS, projects)
  const live = await open(structuredClone(rows), hasExtremes)
  const nextEdit = editor(rows, projects)
  const perRun = await medianMs({
    runs: 11,
    warmUps: 4,
    setup: () => Array.from({ length: EDITS_PER_RUN }, nextEdit),
    async work(edits) {
      for (const edit of edits) {
        live.edit(edit)
        // Each edit is an event of its own, as a user's would be.
        await Promise.resolve()
      }
    },
    check: () => checkAnswer(live.answer, rows, hasExtremes),
  })
  await live.close()
  return (perRun * 1000) / EDITS_PER_RUN
}

async function measure(open) {
  const figures = {}
  for (const [name, options] of Object.entries(CASES)) figures[name] = await microsPerEdit(open, options)
  return figures
}

export default {
  title: "Groups: 100,000 records; the live totals of each project's open tasks",
  rows: Object.fromEntries(Object.keys(CASES).map((name) => [name, { unit: 'µs', times: 10 }])),
  peers: ['TanStack DB'],
  subjects: {
    Statekeep: async () => measure(await statekeep()),
    'TanStack DB': async () => measure(await tanStackDb()),
  },
}
