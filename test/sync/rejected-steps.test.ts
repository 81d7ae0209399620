import { createHistory, State, transact, types, update } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { BACKENDS } from './backends.js'
import { Board, TOO_LONG } from './board.js'
import { setUp, syncAll } from './devices.js'

class Desk extends Board.with({
  labels: types.setOf(types.str),
  grid: types.listOf(types.listOf(types.str)),
  shelf: types.dictOf(types.listOf(types.str)),
  data: State.byVal,
}) {}

const START = {
  name: 'start',
  tasks: [{ id: 'judged' }, { id: 'task' }],
  archive: [{ id: 'old' }],
  steps: [{ text: 'one' }, { text: 'two' }],
  tags: ['a', 'b', 'c'],
  settings: { first: '1', second: '2' },
  labels: ['red'],
  grid: [['x'], ['y']],
  shelf: { top: ['p'] },
  data: { list: ['a', 'b'] },
}

const EDITS = {
  field: (desk) => (desk.name = 'refused'),
  push: (desk) => desk.tags.push('a'),
  removal: (desk) => desk.tags.splice(1, 1),
  assignment: (desk) => (desk.tags[0] = 'b'),
  reversal: (desk) => desk.tags.reverse(),
  member: (desk) => desk.labels.replace(['blue']),
  row: (desk) => desk.grid.shift(),
  cell: (desk) => desk.grid[1].pop(),
  keyless: (desk) => desk.steps.pop(),
  record: (desk) => desk.tasks.delete('task'),
  move: (desk) => desk.tasks.add(desk.archive.pop()),
  key: (desk) => [desk.settings.delete('first'), desk.shelf.delete('top')],
  'update that adds': (desk) => update(desk, 'data', ({ list }) => void list.push('b')),
  'update that removes': (desk) => update(desk, 'data', ({ list }) => void list.pop()),
}

describe.each(Object.entries(BACKENDS))('%s', (_, create) => {
  async function start() {
    const { join } = await setUp(create({ store: Desk }))
    const a = await join({ store: Desk, before: (desk) => desk.fromJSON(START) })
    const b = await join({ store: Desk })
    const refused = (edit) => transact(a.board, () => [edit(a.board), a.board.rename('judged', TOO_LONG)])
    return { a, b, refused, history: createHistory(a.board) }
  }

  test('undo and redo pass over a step that was rolled back, whatever it did', async () => {
    const { a, b, refused, history } = await start()
    const before = JSON.stringify(a.snapshot())
    for (const [name, edit] of Object.entries(EDITS)) {
      refused(edit)
      await a.sync.now()
      for (const travel of [history.undo, history.redo]) {
        travel()
        expect([name, JSON.stringify(a.snapshot()), a.sync.pending]).toEqual([name, before, 0])
      }
    }
    // An undo that is made before the answer comes is sent too.
    for (const edit of Object.values(EDITS)) {
      refused(edit)
      history.undo()
    }
    await syncAll(a, b)
    expect(b.snapshot()).toEqual(JSON.parse(before))
  })

  test('the accepted part of a step is undone, and so is the step before', async () => {
    const { a, b, refused, history } = await start()
    const before = a.snapshot()
    transact(a.board, () => [(a.board.name = 'accepted'), a.board.tags.push('mine')])
    history.group(() => {
      a.board.tags.unshift('a')
      refused((desk) => [(desk.name = 'refused'), desk.tags.pop()])
    })
    await a.sync.now()
    history.undo()
    expect([a.board.name, [...a.board.tags]]).toEqual(['accepted', ['a', 'b', 'c', 'mine']])
    history.undo()
    await syncAll(a, b)
    expect(b.snapshot()).toEqual(before)
  })

  test('a refused delete is not undone after others have moved or deleted the item', async () => {
    const { a, b, refused, history } = await start()
    a.line.offline = true
    refused((desk) => [desk.archive.pop(), desk.tags.pop()])
    transact(b.board, () => [b.board.tasks.add(b.board.archive.pop()), b.board.tags.pop()])
    await b.sync.now()
    a.line.offline = false
    await a.sync.now()
    history.undo()
    expect(a.snapshot()).toEqual(b.snapshot())
  })
})
