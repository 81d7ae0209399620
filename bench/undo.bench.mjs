import assert from 'node:assert/strict'
import { medianMs } from './support/measure.mjs'
import { makeTasks, readAll } from './support/records.mjs'

const STEPS = 100
const ROUNDS = 100

async function measure(records) {
  const { createHistory } = await import('statekeep')
  const { Board } = await import('./store/statekeep.mjs')
  const board = new Board().fromJSON({ tasks: makeTasks(records) })
  const history = createHistory(board, { limit: STEPS })
  const original = readAll(board.tasks)
  for (let step = 0; step < STEPS; step++) board.tasks[(step * records) / STEPS].title += '!'

  const repeat = (action) => {
    for (let step = 0; step < STEPS; step++) history[action]()
  }
  const ms = await medianMs({
    warmUps: 3,
    work() {
      for (let round = 0; round < ROUNDS; round++) ['undo', 'redo'].forEach(repeat)
    },
    check() {
      repeat('undo')
      assert.equal(readAll(board.tasks), original)
      repeat('redo')
      assert.equal(readAll(board.tasks), original + STEPS)
    },
  })
  return { 'undo or redo one edit': (ms * 1000) / (2 * STEPS * ROUNDS) }
}

export default {
  title: 'Undo: the cost by the number of records',
  rows: { 'undo or redo one edit': { unit: 'µs', growth: 1.5 } },
  subjects: { '100 records': () => measure(100), '100,000 records': () => measure(100_000) },
}
