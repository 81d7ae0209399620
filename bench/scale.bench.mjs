import assert from 'node:assert/strict'
import { heapBytes, medianMs } from './support/measure.mjs'
import { makeTask, makeTasks, readAll } from './support/records.mjs'

const CHANGES = 500

/** How each container finds, adds and deletes a record. */
const containers = {
  list: {
    className: 'Board',
    size: (tasks) => tasks.length,
    at: (tasks, n) => tasks[n],
    add: (tasks, json) => tasks.push(json),
    remove: (tasks, n) => tasks.splice(n, 1),
  },
  collection: {
    className: 'CollectionBoard',
    size: (tasks) => tasks.size,
    at: (tasks, n) => tasks.get(`task-${n}`),
    add: (tasks, json) => tasks.add(json),
    remove: (tasks, n) => tasks.delete(`task-${n}`),
  },
}

/** Work on the whole store, per record. */
async function wholeStore(Class, records) {
  const { getSnapshot } = await import('statekeep')
  const json = { tasks: makeTasks(records) }
  const checksum = readAll(json.tasks)
  const check = ({ tasks }) => assert.equal(readAll(tasks), checksum)
  const hydrate = () => new Class().fromJSON(json)
  const perRecord = async (timing) => ((await medianMs({ runs: 3, check, ...timing })) * 1000) / records

  const heapPerRecord = async () => {
    const before = await heapBytes()
    const board = hydrate()
    check(board)
    const bytes = (await heapBytes()) - before
    check(board)
    return bytes / records
  }
  return {
    'heap per record': await heapPerRecord(),
    'hydrate, per record': await perRecord({ work: hydrate }),
    'first snapshot, per record': await perRecord({ setup: hydrate, work: getSnapshot }),
  }
}

/** One change, with a history listening to the change stream. */
async function oneChange(Class, records, { size, at, add, remove }) {
  const { createHistory } = await import('statekeep')
  const board = new Class().fromJSON({ tasks: makeTasks(records) })
  createHistory(board, { limit: 100 })
  const { tasks } = board
  const perChange = async (change, isRight) => {
    let made = 0
    const work = () => {
      for (let step = 0; step < CHANGES; step++) change(made++)
    }
    return (
      ((await medianMs({ runs: 5, warmUps: 4, work, check: () => assert.ok(isRight(made)) })) * 1000) /
      CHANGES
    )
  }
  const spread = (n) => at(tasks, ((n % CHANGES) * records) / CHANGES)
  const edit = await perChange(
    (n) => (spread(n).title = `Edit ${n}`),
    (made) => spread(made - 1).title === `Edit ${made - 1}`,
  )
  const push = await perChange(
    (n) => add(tasks, makeTask(records + n)),
    (made) => size(tasks) === records + made,
  )
  const grown = size(tasks)
  // From the middle towards the front, so that record n is still at index n.
  const removal = await perChange(
    (n) => remove(tasks, records / 2 - n),
    (made) => size(tasks) === grown - made,
  )
  return { 'one edit': edit, 'one push': push, 'one delete, in the middle': removal }
}

async function measure(records) {
  const classes = await import('./store/statekeep.mjs')
  const figures = {}
  for (const [name, container] of Object.entries(containers)) {
    const Class = classes[container.className]
    const own = { ...(await wholeStore(Class, records)), ...(await oneChange(Class, records, container)) }
    for (const [row, figure] of Object.entries(own)) figures[`${name}: ${row}`] = figure
  }
  return figures
}

const units = {
  'hydrate, per record': 'µs',
  'first snapshot, per record': 'µs',
  'heap per record': 'B',
  'one edit': 'µs',
  'one push': 'µs',
  'one delete, in the middle': 'µs',
}

export default {
  title: 'Scale: the cost by the number of records',
  rows: Object.fromEntries(
    Object.keys(containers).flatMap((name) =>
      Object.entries(units).map(([row, unit]) => [`${name}: ${row}`, { unit, growth: 1.5 }]),
    ),
  ),
  subjects: {
    '10,000': () => measure(10_000),
    '100,000': () => measure(100_000),
    '1,000,000': () => measure(1_000_000),
  },
}
