import { autorun, runInAction } from 'mobx'
import { createHistory, onPatch, State, Store, types, update } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { forgetPast, mergeUndo, outsideHistory, withOrigin } from '../../../src/changes/stream.js'
import { requireNode } from '../../../src/store/instance.js'
import { allTwigs, editAtRandom, plain, seeded, startingTree } from '../random-edits.js'

class Card extends Store.with({ id: types.id, text: State.byVal }) {}
class Board extends Store.with({
  title: State.byVal,
  size: State.byVal,
  data: State.byVal,
  tags: State.byArray,
  open: State.byRefArray(Card),
  done: State.byRefArray(Card),
}) {}

function setUp(options) {
  const open = ['a', 'b', 'c'].map((id) => ({ id, text: id }))
  const board = new Board().fromJSON({ title: 'start', data: { x: 0, y: 0 }, tags: ['p', 'q'], open })
  return { board, history: createHistory(board, options) }
}
const theirs = (edit) => withOrigin('storage', edit)
const ids = (cards) => cards.map((card) => card.id).join('')

test('undo and redo walk through every state, with the same instances', () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = seeded(seed)
    const root = startingTree()
    const history = createHistory(root)
    const stateNow = () => ({ json: plain(root), twigs: new Set(allTwigs(root)) })
    const states = [stateNow()]
    let position = 0
    const counter = createHistory(root)
    for (let step = 0; step < 60; step++) {
      const choice = random(5)
      if (choice < 3) {
        counter.clear()
        editAtRandom(root, random)
        if (counter.canUndo) states.splice(++position, Infinity, stateNow())
        continue
      }
      for (let count = 1 + random(4); count > 0; count--) {
        expect([history.canUndo, history.canRedo]).toEqual([position > 0, position < states.length - 1])
        history[choice === 3 ? 'undo' : 'redo']()
        position = Math.max(0, Math.min(states.length - 1, position + (choice === 3 ? -1 : 1)))
        expect(plain(root), `seed ${seed}`).toEqual(states[position].json)
        expect(allTwigs(root).every((twig) => states[position].twigs.has(twig))).toBe(true)
      }
    }
  }
})

test("undo among others' edits keeps the tree whole, and never takes what they put there last", () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = seeded(seed)
    const root = startingTree()
    const history = createHistory(root)
    for (let step = 0; step < 20; step++) {
      if (random(3)) editAtRandom(root, random)
      else theirs(() => editAtRandom(root, random))
      if (random(3) === 0) history[random(2) ? 'undo' : 'redo']()
    }
    const added = theirs(() => {
      root.label = 'theirs'
      root.words.push('theirs')
      root.twigs.push({})
      return root.twigs.at(-1)
    })
    while (history.canUndo) history.undo()
    expect([root.label, root.words.includes('theirs'), root.twigs.includes(added)]).toEqual([
      'theirs',
      true,
      true,
    ])
    expect(new Set(allTwigs(root)).size).toBe(allTwigs(root).length)
  }
})

describe("someone else's work", () => {
  test('an overwritten field is skipped, and the rest of the step is undone', () => {
    const { board, history } = setUp()
    runInAction(() => Object.assign(board, { title: 'mine', size: 1 }))
    theirs(() => (board.title = 'theirs'))
    history.undo()
    expect([board.title, board.size, history.canUndo]).toEqual(['theirs', undefined, false])
  })

  test('a record that they deleted stays deleted, after an edit or a move', () => {
    const { board, history } = setUp()
    board.open[1].text = 'mine'
    runInAction(() => board.done.push(board.open.shift()))
    theirs(() => [board.done.pop(), board.open.shift()])
    history.undo()
    history.undo()
    expect([ids(board.open), ids(board.done)]).toEqual(['c', ''])
  })

  test('a deleted record goes back beside its neighbour, and an added one is the one removed', () => {
    const { board, history } = setUp()
    board.open.splice(1, 1)
    board.open.push({ id: 'm' })
    theirs(() => board.open.unshift({ id: 'x' }))
    theirs(() => board.open.push({ id: 'y' }))
    history.undo()
    history.undo()
    expect(ids(board.open)).toBe('xabcy')
    history.redo()
    history.redo()
    expect(ids(board.open)).toBe('xacmy')
  })

  test('a record that they brought back is not doubled', () => {
    const { board, history } = setUp()
    board.open.shift()
    theirs(() => board.open.push({ id: 'a' }))
    history.undo()
    expect(ids(board.open)).toBe('bca')
  })

  test('their keys inside a plain value and their items in a plain list stay', () => {
    const { board, history } = setUp()
    update(board, 'data', (data) => void (data.x = 1))
    board.tags.push('mine')
    theirs(() => [(board.data = { x: 1, y: 2 }), board.tags.unshift('theirs')])
    history.undo()
    history.undo()
    expect([board.data, [...board.tags]]).toEqual([{ x: 0, y: 2 }, ['theirs', 'p', 'q']])
  })

  test('a change outside history is no step', () => {
    const { board, history } = setUp()
    outsideHistory('tidy', () => board.open.pop())
    expect(history.canUndo).toBe(false)
  })
})

test('the flags wake their readers only when they change, and undo has its own origin', () => {
  const { board, history } = setUp()
  const seen = []
  autorun(() => seen.push([history.canUndo, history.canRedo]))
  const origins = []
  onPatch(board, (_patches, _inverse, origin) => origins.push(origin))
  board.title = 'one'
  board.title = 'two'
  history.undo()
  board.title = 'three'
  expect(seen.map(String)).toEqual(['false,false', 'true,false', 'true,true', 'true,false'])
  expect(origins).toEqual(['local', 'local', 'history', 'local'])
})

test('a group is one step, across an await too, and so is a burst', async () => {
  const { board, history } = setUp()
  await history.group(async () => {
    board.title = 'one'
    await Promise.resolve()
    history.group(() => board.open.pop())
  })
  const burst = {}
  for (const title of ['t', 'tw', 'two']) mergeUndo(burst, () => (board.title = title))
  history.undo()
  expect([board.title, ids(board.open)]).toEqual(['one', 'ab'])
  history.undo()
  expect([board.title, ids(board.open), history.canUndo]).toEqual(['start', 'abc', false])
  history.redo()
  expect([board.title, ids(board.open)]).toEqual(['one', 'ab'])
})

test('inside an action, undo sees the writes before it, and clear forgets them', () => {
  const { board, history } = setUp()
  runInAction(() => {
    board.title = 'one'
    history.undo()
    board.size = 2
    history.clear()
  })
  expect([board.title, board.size, history.canUndo]).toEqual(['start', 2, false])
})

test('the limit drops the oldest steps', () => {
  const { board, history } = setUp({ limit: 2 })
  for (const title of ['one', 'two', 'three']) board.title = title
  while (history.canUndo) history.undo()
  expect(board.title).toBe('one')
  expect(() => setUp({ limit: -1 })).toThrow(/whole number/)
})

test('a disposed history records nothing, and a log-out empties a live one', () => {
  const { board, history } = setUp()
  const other = createHistory(board.open[0])
  const woken = vi.fn(() => other.canUndo)
  history.dispose()
  board.open[0].text = 'secret'
  autorun(woken)
  forgetPast(requireNode(board))
  expect(history.canUndo).toBe(false)
  expect(woken.mock.results.map(({ value }) => value)).toEqual([true, false])
})
