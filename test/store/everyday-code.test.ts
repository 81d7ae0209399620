import lodash from 'lodash'
import { runInAction, toJS } from 'mobx'
import { collectionOf, createHistory, getSnapshot, State, Store, transact, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { afterEach, describe, expect, test, vi } from 'vitest'

class Tag extends Store.with({ id: types.id, name: types.str }) {}
class Card extends Store.with({ id: types.id, tag: types.objOf(() => Tag).linkTo }) {}
class Slot extends Store.with({ card: types.objOf(Card) }) {}
class Locker extends Store.with({
  card: types.objOf(Card),
  size: types.int,
  tag: types.objOf(() => Tag).linkTo,
  pin: types.str.writeOnly,
}) {}

class Board extends Store.with({
  tags: collectionOf(Tag),
  todo: types.listOf(Card),
  done: types.listOf(Card),
  slots: types.listOf(Slot),
  lockers: types.listOf(Locker),
  widths: types.dictOf(types.int),
  words: types.setOf(types.str),
  layout: State.byVal(),
  shared: State.bySimpleVal(),
  rows: State.byArray(),
}) {}

const ids = (cards) => cards.map((card) => card.id)

function newBoard() {
  return Board.create({
    tags: [{ id: 't', name: 'Home' }],
    todo: [{ id: 'a', tag: 't' }, { id: 'b' }],
    done: [{ id: 'c' }],
    slots: [{ card: { id: 's' } }],
    lockers: [{ card: { id: 'l' }, size: 1, tag: 'missing', pin: '1234' }],
    widths: { name: 200 },
    words: ['one'],
  })
}

/** Makes an edit, and checks that it is saved, and that one undo takes it back. Gives the edited board. */
async function edited(edit, board = newBoard()) {
  const storage = memoryStorage()
  const saved = persist(board, { name: 'board', storage })
  await saved.ready
  const reload = async () => {
    await saved.flush()
    const other = new Board()
    const loaded = persist(other, { name: 'board', storage })
    await loaded.ready
    await loaded.dispose()
    return getSnapshot(other)
  }
  const history = createHistory(board)
  const before = getSnapshot(board)
  edit(board)
  const after = getSnapshot(board)
  expect(await reload()).toEqual(after)
  history.undo()
  expect(getSnapshot(board)).toEqual(before)
  expect(await reload()).toEqual(before)
  history.redo()
  expect(await reload()).toEqual(after)
  await saved.dispose()
  return board
}

const inOneBatch = (edit) => edited((board) => transact(board, () => edit(board)))

afterEach(() => {
  vi.restoreAllMocks()
  vi.unstubAllEnvs()
})

describe('a plain object that holds the nested store of a store with no key', () => {
  test('is a new store if the nested one then leaves', async () => {
    const { slots, lockers } = await inOneBatch((board) => {
      board.slots.push({ card: board.slots[0].card })
      board.slots[0].card = null
      board.lockers.push({ card: board.lockers[0].card })
      board.lockers[0].card = null
    })
    expect(slots.map((slot) => slot.card?.id)).toEqual([undefined, 's'])
    expect(lockers.map((locker) => [locker.card?.id, locker.pin])).toEqual([
      [undefined, '1234'],
      ['l', null],
    ])
  })

  test('is a copy if the store itself then leaves', async () => {
    const { lockers } = await inOneBatch((board) => {
      board.lockers.push({ ...board.lockers[0], size: 2 })
      board.lockers.shift()
    })
    expect(lockers.map((locker) => [locker.card.id, locker.size, locker.pin])).toEqual([['l', 2, '1234']])
    expect(getSnapshot(lockers[0]).tag).toBe('missing')
  })

  test('is refused if neither leaves', () => {
    const { slots } = newBoard()
    expect(() => slots.push({ card: slots[0].card })).toThrow(/already has a parent/)
    expect(slots.map((slot) => slot.card.id)).toEqual(['s'])
  })
})

describe('a store written to an index of another list, outside an action', () => {
  test('is swapped by destructuring, in one step', async () => {
    const { todo, done } = await edited((board) => {
      ;[board.todo[1], board.done[0]] = [board.done[0], board.todo[1]]
    })
    expect([ids(todo), ids(done)]).toEqual([['a', 'c'], ['b']])
  })

  test('is refused at once if it is no swap', () => {
    const { todo, done } = newBoard()
    expect(todo[0].id).toBe('a')
    expect(() => (todo[0] = done[0])).toThrow(/already has a parent/)
  })

  test('is taken back and logged if it only looked like a swap', async () => {
    const error = vi.spyOn(console, 'error').mockImplementation(() => {})
    const { todo, done } = newBoard()
    const card = done[0]
    if (todo[0]) todo[0] = card
    await Promise.resolve()
    expect(error.mock.calls).toMatchObject([[{ code: 'parent' }]])
    expect([ids(todo), ids(done)]).toEqual([['a', 'b'], ['c']])
  })
})

test('a store that runInAction leaves in two places stays in the first, and the earlier writes are saved', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
  const { todo, done } = await edited((board) =>
    runInAction(() => {
      board.done.pop()
      board.done.push(board.todo[0])
    }),
  )
  expect([ids(todo), ids(done)]).toEqual([['a', 'b'], []])
})

test.each([
  ['layout', (json) => json.layout.grid.columns++],
  ['shared', (json) => json.shared.count++],
  ['rows', (json) => json.rows[0].cells.push(2)],
])('an input of fromJSON that is changed and given again is saved: %s', async (name, change) => {
  const json = { layout: { grid: { columns: 1 } }, shared: { count: 1 }, rows: [{ cells: [1] }] }
  const board = new Board().fromJSON(json)
  await edited(() => {
    change(json)
    board.fromJSON(json)
  }, board)
  expect(getSnapshot(board)[name]).toEqual(json[name])
})

describe('a deep copy of linked records', () => {
  test('goes back in, and links to the same records', async () => {
    const board = await edited((each) => (each.todo = toJS(each.todo).toReversed()))
    expect(ids(board.todo)).toEqual(['b', 'a'])
    expect(board.todo[1].tag).toBe(board.tags.get('t'))
  })

  test('is refused if it would drop an edit to a linked record', () => {
    const board = newBoard()
    const copy = toJS(board.todo)
    copy[0].tag.name = 'Work'
    expect(() => (board.todo = copy)).toThrow(/two Tag records/)
  })
})

test('a copy by lodash goes back in, unless it lacks hidden fields', () => {
  const board = newBoard()
  board.todo = lodash.cloneDeep(board.todo).toReversed()
  expect(ids(board.todo)).toEqual(['b', 'a'])
  const copies = lodash.cloneDeep(board.lockers)
  expect(() => (board.lockers = copies)).toThrow(/lacks its hidden fields. Use clone/)
  expect(board.lockers[0].pin).toBe('1234')
})

describe('a write through the native prototype, in production', () => {
  test('throws at the next use', () => {
    vi.stubEnv('NODE_ENV', 'production')
    const { widths, words } = newBoard()
    Map.prototype.set.call(widths, 'age', 60)
    expect(() => widths.size).toThrow(/written through Map.prototype/)
    Set.prototype.add.call(words, 'two')
    expect(() => words.size).toThrow(/written through Set.prototype/)
  })

  test.each([
    ['a new key', ({ widths }) => Map.prototype.set.call(widths, 'age', 60)],
    ['a new value', ({ widths }) => Map.prototype.set.call(widths, 'name', 60)],
    ['clear', ({ words }) => Set.prototype.clear.call(words)],
    ['another member', ({ words }) => Set.prototype.delete.call(Set.prototype.add.call(words, 'two'), 'one')],
  ])('is logged if no use follows: %s', async (_name, write) => {
    vi.stubEnv('NODE_ENV', 'production')
    const error = vi.spyOn(console, 'error').mockImplementation(() => {})
    const board = newBoard()
    write(board)
    await Promise.resolve()
    expect(error.mock.calls).toMatchObject([[{ code: 'argument' }]])
    expect([[...board.widths], [...board.words]]).toEqual([[['name', 200]], ['one']])
  })
})

test('development warns of a store that is read through a Proxy', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const tag = Tag.create({ name: 'Home' })
  expect(tag.name).toBe('Home')
  expect(warn).not.toHaveBeenCalled()
  Reflect.get(new Proxy(tag, {}), 'name')
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/Tag was used through a Proxy/)]])
})
