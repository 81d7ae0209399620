import { Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
// These load without React, pg, PGlite or bcryptjs.
import 'statekeep/search'
import 'statekeep/server'

class Task extends Store.with({ id: types.id, title: types.str.trim.required }) {}
class Board extends Store.with({ tasks: types.listOf(Task) }) {}

const storage = memoryStorage()

async function open() {
  const board = new Board().fromJSON({ tasks: [{ id: 'first', title: 'Hydrated' }] })
  const saved = persist(board, { name: 'board', storage })
  await saved.ready
  return { board, saved }
}

const first = await open()
first.board.tasks.push(Task.create({ title: ' Added ' }))
await first.saved.dispose()

// Left open: it must not keep the process alive.
const second = await open()
console.log(JSON.stringify(second.board.tasks.map((task) => task instanceof Task && task.title)))
