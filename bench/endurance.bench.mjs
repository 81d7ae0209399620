import assert from 'node:assert/strict'
import { setImmediate } from 'node:timers/promises'
import { autorun } from 'mobx'
import { heapBytes } from './support/measure.mjs'
import { makeTasks } from './support/records.mjs'

const RECORDS = 1000
const EDITS = 1_000_000
const QUERIES = 10_000
/** The heap is compared from this share of the work on, when caches and the history are full. */
const WARM_UP = 0.1

async function logKilobytes(storage) {
  const connection = storage.connect('bench', () => {})
  const { rows } = await connection.read(0)
  connection.close()
  return rows.reduce((sum, [, text]) => sum + text.length, 0) / 1000
}

async function edits() {
  const { memoryStorage } = await import('statekeep/persist')
  const { attach, Board } = await import('./store/statekeep.mjs')
  const storage = memoryStorage()
  const board = new Board().fromJSON({ tasks: makeTasks(RECORDS) })
  const session = await attach(board, storage)
  let warmHeap
  let longestLog = 0
  for (let n = 1; n <= EDITS; n++) {
    board.tasks[n % RECORDS].title = `Edit ${n}`
    if (n % 100) continue
    // An app returns to the event loop between edits, which is when compaction runs.
    await session.settle()
    await setImmediate()
    if (n % 1000 === 0) longestLog = Math.max(longestLog, await logKilobytes(storage))
    if (n === EDITS * WARM_UP) warmHeap = await heapBytes()
  }
  const growth = (await heapBytes()) - warmHeap
  await session.close()

  const reloaded = new Board()
  await attach(reloaded, storage)
  assert.equal(reloaded.tasks[0].title, `Edit ${EDITS}`)
  assert.deepEqual(reloaded.toJSON(), board.toJSON())
  return { 'a million edits: heap growth': growth / 1000, 'a million edits: longest stored log': longestLog }
}

async function queries() {
  const { CollectionBoard } = await import('./store/statekeep.mjs')
  const json = makeTasks(RECORDS)
  const { tasks } = new CollectionBoard().fromJSON({ tasks: json })
  let warmHeap
  for (let n = 1; n <= QUERIES; n++) {
    const { createdAt, id } = json[n % RECORDS]
    const query = tasks.find({ createdAt: { $gte: createdAt }, title: { $ne: `Other ${n}` } })
    let answer
    const close = autorun(() => (answer = query.order('createdAt').limit(10).exec()))
    assert.equal(answer[0].id, id)
    answer[0].done = !answer[0].done
    close()
    if (n === QUERIES * WARM_UP) warmHeap = await heapBytes()
  }
  const growth = (await heapBytes()) - warmHeap
  assert.equal(tasks.size, RECORDS)
  return { '10,000 queries opened and closed: heap growth': growth / 1000 }
}

export default {
  title: 'Endurance: 1,000 records, with a history of 100 steps, getErrors and persist',
  // A leak of one object for each edit, or of one query in ten, would break these bounds.
  rows: {
    'a million edits: heap growth': { unit: 'kB', atMost: 5000 },
    'a million edits: longest stored log': { unit: 'kB', atMost: 5000 },
    '10,000 queries opened and closed: heap growth': { unit: 'kB', atMost: 1000 },
  },
  subjects: { Statekeep: async () => ({ ...(await edits()), ...(await queries()) }) },
}
