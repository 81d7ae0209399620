import assert from 'node:assert/strict'
import { heapBytes, mean, medianMs, microsPerChange } from './support/measure.mjs'
import { makeTask, makeTasks, readAll } from './support/records.mjs'

const idOf = (n) => `task-${n}`
const range = (count, make) => Array.from({ length: count }, (_, n) => make(n))

/** How each container finds, adds and deletes records. */
const containers = {
  list: {
    className: 'Board',
    size: (tasks) => tasks.length,
    at: (tasks, n) => tasks[n],
    add: (tasks, json) => tasks.push(json),
    remove: (tasks, n) => tasks.splice(n, 1),
    putBack: (tasks, n, list) => tasks.splice(n, 0, ...list),
  },
  collection: {
    className: 'CollectionBoard',
    size: (tasks) => tasks.size,
    at: (tasks, n) => tasks.get(idOf(n)),
    add: (tasks, json) => tasks.add(json),
    remove: (tasks, n) => tasks.delete(idOf(n)),
    putBack: (tasks, _n, list) => tasks.addAll(list),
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

/** Deletes the records just below a position, from the last one down, so that record n is still at n. */
function timeDelete(tasks, end, { size, remove, putBack }) {
  const before = size(tasks)
  return microsPerChange({
    prepare: (count) => range(count, (n) => end - 1 - n),
    change: (n) => remove(tasks, n),
    restore(gone) {
      assert.equal(size(tasks), before - gone.length)
      putBack(tasks, gone.at(-1), gone.toReversed().map(makeTask))
    },
  })
}

/** Deletes records from all over, the last first, while a reaction shows the size and one record. */
async function timeScatteredDelete(tasks, records, { size, at, remove, putBack }) {
  const { autorun } = await import('mobx')
  let shown
  const stop = autorun(() => (shown = [size(tasks), at(tasks, 0).id]))
  const micros = await microsPerChange({
    prepare: (count) => range(count, (n) => records - 1 - (n * records) / count),
    change: (n) => remove(tasks, n),
    restore(gone) {
      assert.deepEqual(shown, [records - gone.length, idOf(0)])
      for (const n of gone.toReversed()) putBack(tasks, n, [makeTask(n)])
    },
  })
  stop()
  return micros
}

/** One change, with a history listening to the change stream. */
async function oneChange(Class, records, container) {
  const { size, at, add, remove } = container
  const { createHistory } = await import('statekeep')
  const board = new Class().fromJSON({ tasks: makeTasks(records) })
  createHistory(board, { limit: 100 })
  const { tasks } = board
  let made = 0
  const editing = {
    prepare: (count) => range(count, (n) => ({ n: (n * records) / count, title: `Edit ${made++}` })),
    change: ({ n, title }) => (at(tasks, n).title = title),
    restore: (edits) => assert.ok(edits.every(({ n, title }) => at(tasks, n).title === title)),
  }
  return {
    'one edit': await microsPerChange(editing),
    'one edit, mean with GC pauses': await microsPerChange({ ...editing, summary: mean }),
    'one push': await microsPerChange({
      prepare: (count) => range(count, (n) => makeTask(records + n)),
      change: (json) => add(tasks, json),
      restore(added) {
        assert.equal(size(tasks), records + added.length)
        for (let n = size(tasks) - 1; n >= records; n--) remove(tasks, n)
      },
    }),
    'one delete, at the end': await timeDelete(tasks, records, container),
    'one delete, in the middle': await timeDelete(tasks, records / 2, container),
    'one delete, anywhere, observed': await timeScatteredDelete(tasks, records, container),
  }
}

/** What only a list can do. */
async function listChanges(Class, records) {
  const { runInAction } = await import('mobx')
  const { tasks } = new Class().fromJSON({ tasks: makeTasks(records) })
  const swap = (n) => runInAction(() => ([tasks[n], tasks[n + 1]] = [tasks[n + 1], tasks[n]]))
  const scanAndRemove = (list, n) => list.some(Boolean) && list.splice(n, 1)
  return {
    [SWAP]: await microsPerChange({
      prepare: (count) => range(count, (n) => (n * records) / count),
      change: swap,
      restore(places) {
        assert.ok(places.every((n) => tasks[n].id === idOf(n + 1)))
        places.forEach(swap)
      },
    }),
    [SCAN]: await timeDelete(tasks, records / 2, { ...containers.list, remove: scanAndRemove }),
  }
}

/** What the same work costs on plain data. */
async function floors(records) {
  const text = JSON.stringify(makeTasks(records))
  const check = (tasks) => assert.equal(tasks.length, records)
  return {
    [PARSE]: ((await medianMs({ runs: 3, work: () => JSON.parse(text), check })) * 1000) / records,
    [SPLICE]: await timeDelete(JSON.parse(text), records / 2, containers.list),
  }
}

async function measure(records) {
  const classes = await import('./store/statekeep.mjs')
  const figures = await floors(records)
  for (const [name, container] of Object.entries(containers)) {
    const Class = classes[container.className]
    const own = { ...(await wholeStore(Class, records)), ...(await oneChange(Class, records, container)) }
    for (const [row, figure] of Object.entries(own)) figures[`${name}: ${row}`] = figure
  }
  return { ...figures, ...(await listChanges(classes.Board, records)) }
}

const SWAP = 'list: one swap of neighbours'
const SCAN = 'list: one delete, in the middle, after a scan'
const PARSE = 'plain data: JSON.parse, per record'
const SPLICE = 'plain data: one delete, in the middle'

/** An edit may grow with the logarithm of the size, and with cache misses. */
const CHANGE = { unit: 'µs', overall: 3 }

const targets = {
  'hydrate, per record': { unit: 'µs', growth: 1.5 },
  'first snapshot, per record': { unit: 'µs', growth: 1.5 },
  'heap per record': { unit: 'B', growth: 1.5 },
  'one edit': CHANGE,
  'one edit, mean with GC pauses': CHANGE,
  'one push': CHANGE,
  'one delete, at the end': CHANGE,
  'one delete, in the middle': CHANGE,
  'one delete, anywhere, observed': CHANGE,
}

export default {
  title: 'Scale: the cost by the number of records',
  rows: {
    ...Object.fromEntries(
      Object.keys(containers).flatMap((name) =>
        Object.entries(targets).map(([row, target]) => [`${name}: ${row}`, target]),
      ),
    ),
    [SWAP]: CHANGE,
    [SCAN]: { unit: 'µs' },
    [PARSE]: { unit: 'µs' },
    [SPLICE]: { unit: 'µs' },
  },
  subjects: {
    '10,000': () => measure(10_000),
    '100,000': () => measure(100_000),
    '1,000,000': () => measure(1_000_000),
  },
}
