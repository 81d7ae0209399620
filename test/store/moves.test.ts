import fc from 'fast-check'
import { autorun, runInAction } from 'mobx'
import { assign, createDraft, getParent, getSnapshot, State, Store, transact, types } from 'statekeep'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { boards, Card, Column, followed, ids } from './boards.js'

afterEach(() => vi.restoreAllMocks())

const parentError = expect.objectContaining({ code: 'parent' })
const START = { todo: [{ id: 'a' }, { id: 'b' }], columns: [{}] }

const inList = (listOf) => ({
  add: (board, card) => listOf(board).push(card),
  remove: (board, card) => listOf(board).remove(card),
  has: (board, card) => listOf(board).includes(card),
})
const assigned = (name) => ({
  add: (board, card) => (board[name] = [...board[name], card]),
  remove: (board, card) => (board[name] = board[name].filter((each) => each !== card)),
  has: (board, card) => board[name].includes(card),
})
const inField = (name) => ({
  add: (board, card) => (board[name] = card),
  remove: (board) => (board[name] = null),
  has: (board, card) => board[name] === card,
})
const inMap = (key) => ({
  add: (board, card) => board.named.set(key, card),
  remove: (board) => board.named.delete(key),
  has: (board, card) => board.named.get(key) === card,
})
const places = {
  list: inList((board) => board.todo),
  nestedList: inList((board) => board.columns[0].cards),
  assignedList: assigned('done'),
  staticList: assigned('fixed'),
  field: inField('open'),
  otherField: inField('last'),
  key: inMap('x'),
  otherKey: inMap('y'),
  collection: {
    add: (board, card) => board.archive.add(card),
    remove: (board, card) => board.archive.delete(card),
    has: (board, card) => board.archive.has(card),
  },
  newStore: {
    add: (board, card) => board.columns.push({ cards: [card] }),
    remove: (board, card) => board.columns.findLast(({ cards }) => cards.includes(card)).cards.remove(card),
    has: (board, card) => board.columns.slice(1).some(({ cards }) => cards.includes(card)),
  },
}
const placesOf = (board, card) => Object.keys(places).filter((name) => places[name].has(board, card))

const batches = {
  'a method': (board, change) => board.edit(change),
  runInAction: (board, change) => runInAction(() => change(board)),
  transact: (board, change) => transact(board, () => change(board)),
}

describe.each(boards)('%s', (_form, Board) => {
  test.each(Object.entries(batches))('%s moves a store between any two places', (_name, batch) => {
    const { store, other, history, network, expectAgreement } = followed(Board, START)
    const [card, theirs] = [store.todo[0], other.todo[0]]
    let here = 'list'
    for (const next of Object.keys(places).flatMap((from) =>
      Object.keys(places).flatMap((to) => [from, to]),
    )) {
      if (next === here) continue
      const before = getSnapshot(store)
      batch(store, () => {
        places[next].add(store, card)
        places[here].remove(store, card)
      })
      history.undo()
      expect([getSnapshot(store), placesOf(store, card)]).toEqual([before, [here]])
      history.redo()
      expect(placesOf(store, card)).toEqual([next])
      here = next
    }
    theirs.title = 'edited elsewhere meanwhile'
    network.settle()
    expect(card.title).toBe('edited elsewhere meanwhile')
    expectAgreement()
  })

  test('a whole list is handed over, and two fields swap', () => {
    const { store, history, expectAgreement } = followed(Board, {
      ...START,
      open: { id: 'c' },
      last: { id: 'd' },
    })
    const cards = [...store.todo]
    store.edit((board) => {
      board.done = board.todo
      board.todo = []
      ;[board.open, board.last] = [board.last, board.open]
    })
    expect([store.todo, store.done, [store.open, store.last]].map(ids)).toEqual(['', 'ab', 'dc'])
    expectAgreement()
    history.undo()
    expect(store.todo.map((card) => cards.indexOf(card))).toEqual([0, 1])
    expectAgreement()
  })

  test('a draft and assign move a store', () => {
    const board = new Board().fromJSON(START)
    const [a, b] = board.todo
    const draft = createDraft(board)
    draft.value.edit(({ todo, done }) => {
      done.push(todo[0])
      todo.shift()
    })
    draft.commit()
    expect(board.done[0]).toBe(a)
    assign(board, { todo: [b, a], done: [] })
    expect([ids(board.todo), ids(board.done)]).toEqual(['ba', ''])
  })

  test.each(Object.keys(places))('a store that is left in a second place (%s) changes nothing', (name) => {
    const { store, history, patches, expectAgreement } = followed(Board, START)
    const [card] = store.todo
    const before = getSnapshot(store)
    const seen = new Set()
    const stop = autorun(() => seen.add(JSON.stringify(store)))
    const change = () => {
      places[name].add(store, card)
      store.todo.pop()
      card.title = 'never'
    }
    const named = () => {
      store.name = 'never'
      change()
    }
    const addsAgain = () => (name === 'list' ? store.todo.unshift(card) : places[name].add(store, card))
    expect(addsAgain).toThrow(/already has a parent, at \w+\.todo\[\d\]/)
    if (name !== 'list') {
      expect(() => store.edit(named)).toThrow(parentError)
      expect(() => transact(store, named)).toThrow(parentError)
      const reported = vi.spyOn(console, 'error').mockImplementation(() => {})
      runInAction(change)
      expect(reported.mock.calls.flat()).toContainEqual(parentError)
    }
    stop()
    expect([getSnapshot(store), seen.size, patches, history.canUndo]).toEqual([before, 1, [], false])
    expect([placesOf(store, card), getParent(card) === store]).toEqual([['list'], true])
    expectAgreement()
  })
})

const [[, Board]] = boards

test('any order of adding, removing and editing in a batch gives a move or nothing', () => {
  const names = Object.keys(places)
  const steps = fc.array(fc.constantFrom(...names, 'edit', 'read'), { maxLength: 8 })
  const property = fc.property(steps, fc.boolean(), (chosen, tidies) => {
    const { store, history, expectAgreement } = followed(Board, START)
    const [card] = store.todo
    const before = getSnapshot(store)
    const held = new Set(['list'])
    const toggle = (name) => {
      if (held.delete(name)) return places[name].remove(store, card)
      held.add(name)
      places[name].add(store, card)
    }
    const run = () =>
      store.edit(() => {
        for (const step of chosen) {
          if (step === 'edit') card.title += '!'
          else if (step !== 'read') toggle(step)
          else {
            const copies = JSON.stringify(getSnapshot(store)).split(`{"id":"a","title":"${card.title}"}`)
            expect(copies.length - 1).toBe(held.size)
          }
        }
        if (tidies) for (const name of [...held].slice(1).reverse()) toggle(name)
      })
    try {
      run()
      expect(placesOf(store, card)).toEqual([...held])
      expect(held.size).toBeLessThan(2)
    } catch (error) {
      if (held.size < 2 || error.code !== 'parent') throw error
      expect(history.canUndo).toBe(false)
    }
    expectAgreement()
    history.undo()
    expect(getSnapshot(store)).toEqual(before)
    expect(store.todo[0]).toBe(card)
    expectAgreement()
  })
  fc.assert(property, { seed: 14, numRuns: 400 })
})

test('a store moves from one tree to another, and several leave a collection at once', () => {
  const from = followed(Board, { archive: [{ id: 'a' }, { id: 'b' }] })
  const to = followed(Board, {})
  runInAction(() => {
    to.store.todo.push(...from.store.archive)
    to.store.todo[0].title = 'on its way'
    from.store.archive.clear()
  })
  expect([ids(from.store.archive), ids(to.store.todo)]).toEqual(['', 'ab'])
  from.expectAgreement()
  to.expectAgreement()
})

test('a list that is thrown away lets go of the stores that were added elsewhere', () => {
  class Grid extends Store.with({ rows: types.listOf(types.listOf(Card)), kept: types.listOf(Card) }) {}
  const { store, history, expectAgreement } = followed(Grid, { rows: [[{ id: 'a' }]] })
  transact(store, () => {
    store.kept.push(store.rows[0][0])
    store.rows.pop()
  })
  expect([store.rows.length, ids(store.kept)]).toEqual([0, 'a'])
  history.undo()
  expect([ids(store.rows[0]), ids(store.kept)]).toEqual(['a', ''])
  expectAgreement()
})

test('a new store cannot keep a store that belongs elsewhere', () => {
  const board = new Board().fromJSON(START)
  const [card] = board.todo
  class Sharing extends Store {
    @State.byRefArray(Card) accessor cards = [card]
  }
  expect(() => new Sharing()).toThrow(parentError)
  expect(() => Column.create({ cards: [card] })).toThrow(parentError)
  let column
  expect(() => board.edit(() => (column = Column.create({ cards: [card] })))).toThrow(parentError)
  expect([column.cards.length, getParent(card) === board]).toEqual([0, true])
})

test('moves cannot make a ring', () => {
  class Folder extends Store.with({ folders: State.byRefArray(() => Folder) }) {}
  const root = Folder.create({ folders: [{}, {}] })
  const [one, two] = root.folders
  const ring = () => {
    one.folders.push(two)
    two.folders.push(one)
    root.folders.clear()
  }
  expect(() => transact(root, ring)).toThrow(parentError)
  expect(getSnapshot(root)).toEqual({ folders: [{ folders: [] }, { folders: [] }] })
})
