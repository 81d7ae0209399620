import { autorun, runInAction } from 'mobx'
import { collectionOf, createHistory, getSnapshot, onPatch, State, Store, transact, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { describe, expect, test, vi } from 'vitest'
import { withOrigin } from '../../../src/changes/stream.js'
import { editAtRandom, plain, seeded, startingTree } from '../random-edits.js'

class Card extends Store.with({ id: types.id, text: types.str }) {}
class Board extends Store.with({
  title: types.str.default('start'),
  size: types.int.default(0),
  spot: State.byVal,
  tags: types.listOf(types.str),
  open: types.listOf(Card),
  done: types.listOf(Card),
}) {
  run(edit) {
    edit()
  }
}

function setUp(options) {
  const board = Board.create({ spot: { x: 0 }, open: ['a', 'b', 'c'].map((id) => ({ id })) })
  return { board, history: createHistory(board, options) }
}
const theirs = (edit) => withOrigin('remote', edit)
const ids = (cards) => cards.map((card) => card.id).join('')
const flags = (history) => [history.canUndo, history.canRedo]
const fail = () => {
  throw new Error('no')
}

describe('ignore', () => {
  test('returns the result, and is saved but no step', async () => {
    const { board, history } = setUp()
    const storage = memoryStorage()
    const saved = persist(board, { name: 'board', storage })
    await saved.ready
    const { ignore } = history
    expect(ignore(() => board.tags.push('server'))).toBe(1)
    expect(history.canUndo).toBe(false)
    await saved.dispose()
    const reloaded = new Board()
    const again = persist(reloaded, { name: 'board', storage })
    await again.ready
    expect([...reloaded.tags]).toEqual(['server'])
    await again.dispose()
  })

  test("is someone else's work to every history, and keeps redo", () => {
    const { board, history } = setUp()
    const other = createHistory(board)
    const inner = createHistory(board.open[0])
    board.run(() => Object.assign(board, { title: 'mine', size: 1 }))
    board.tags.push('mine')
    history.undo()
    history.ignore(() => {
      board.title = 'server'
      board.open[0].text = 'server'
    })
    expect([history.canRedo, inner.canUndo]).toEqual([true, false])
    other.undo()
    other.undo()
    expect([board.title, board.size, other.canUndo]).toEqual(['server', 0, false])
  })

  test.each([
    ['method', (board, edit) => board.run(edit)],
    ['action', (_board, edit) => runInAction(edit)],
    ['transaction', transact],
  ])('in one %s, the writes around it are one step and all are one change set', (_name, batch) => {
    const { board, history } = setUp()
    const origins = []
    onPatch(board, (_patches, _inverse, origin) => origins.push(origin))
    batch(board, () => {
      board.tags.push('before')
      board.title = 'mine'
      history.ignore(() => {
        history.ignore(() => board.tags.push('nested'))
        board.tags.push('server')
        board.title = 'server'
        board.size = 1
      })
      board.tags.push('after')
      board.size = 2
    })
    expect(origins).toEqual(['local'])
    history.undo()
    expect([board.title, board.size, board.tags.join()]).toEqual(['server', 1, 'nested,server'])
    expect(history.canUndo).toBe(false)
    history.redo()
    expect([board.size, board.tags.join()]).toEqual([2, 'before,nested,server,after'])
  })

  test('a failed transaction around it leaves no trace', () => {
    const { board, history } = setUp()
    board.title = 'mine'
    const listener = vi.fn()
    onPatch(board, listener)
    const edit = () => {
      board.size = 1
      history.ignore(() => (board.title = 'server'))
      board.tags.push('after')
      fail()
    }
    expect(() => transact(board, edit)).toThrow('no')
    expect(listener).not.toHaveBeenCalled()
    history.undo()
    expect([board.title, board.size, history.canUndo]).toEqual(['start', 0, false])
  })

  test('after a throw its writes stay, and later ones are steps again', () => {
    const { board, history } = setUp()
    expect(() => history.ignore(() => [(board.size = 1), fail()])).toThrow('no')
    expect(() => history.ignore(async () => {})).toThrow(/Board: history.ignore\(\) cannot span an await/)
    board.title = 'mine'
    history.undo()
    expect([board.title, board.size, history.canUndo]).toEqual(['start', 1, false])
  })

  test('a store left in two places is refused, and the refusal is no step', () => {
    const { board, history } = setUp()
    const double = () => history.ignore(() => board.open.splice(0, 1, board.open[1]))
    expect(double).toThrow(/Card/)
    expect(() => board.run(double)).toThrow(/Card/)
    expect(new Set(board.open).size).toBe(board.open.length)
    expect(history.canUndo).toBe(false)
  })

  test('in the middle of a move, it leaves the move whole', () => {
    const { board, history } = setUp()
    const [card] = board.open
    board.run(() => {
      board.done.push(card)
      history.ignore(() => (card.text = 'server'))
      board.open.remove(card)
    })
    history.undo()
    expect([ids(board.open), ids(board.done), card.text, history.canUndo]).toEqual([
      'abc',
      '',
      'server',
      false,
    ])
    history.redo()
    expect([ids(board.open), ids(board.done)]).toEqual(['bc', 'a'])
  })

  test('a move that it leaves unfinished is refused, and is no step', () => {
    const { board, history } = setUp()
    const add = () => history.ignore(() => board.done.push(board.open[0]))
    expect(add).toThrow(/Card/)
    expect(() => board.run(add)).toThrow(/Card/)
    expect([ids(board.open), ids(board.done), history.canUndo]).toEqual(['abc', '', false])
  })

  test('what save hooks write goes with the write that caused it', () => {
    const Note = Store.with({ text: types.str, saves: types.int.default(0).setOnSave((count) => count + 1) })
    const pad = Store.with({ notes: types.listOf(Note) }).create({ notes: [{}, {}] })
    const [mine, served] = pad.notes
    const history = createHistory(pad)
    history.ignore(() => (served.text = 'one'))
    expect([served.saves, history.canUndo]).toEqual([1, false])
    runInAction(() => {
      mine.text = 'one'
      history.ignore(() => (served.text = 'two'))
      mine.text = 'two'
    })
    expect([mine.saves, served.saves]).toEqual([1, 2])
    history.undo()
    expect([mine.saves, served.saves, history.canUndo]).toEqual([0, 2, false])
  })

  test('a record that a link brings along at the end of the batch is ignored too', () => {
    const Author = Store.with({ id: types.id })
    const Book = Store.with({ author: types.objOf(Author).linkTo })
    const library = Store.with({ authors: collectionOf(Author), shelf: types.listOf(Book) }).create()
    const history = createHistory(library)
    const book = Book.create({ author: Author.create({ id: 'a' }) })
    runInAction(() => history.ignore(() => library.shelf.push(book)))
    expect([library.authors.has('a'), history.canUndo]).toEqual([true, false])
  })

  test('undo ends where it does when a remote makes the same edits', () => {
    for (let seed = 0; seed < 30; seed++) {
      const [ignored, remote] = [true, false].map((isIgnored) => {
        const random = seeded(seed)
        const root = startingTree()
        const history = createHistory(root)
        const asOthers = isIgnored ? history.ignore : theirs
        const edits = () => {
          for (let count = 0; count < 4; count++) {
            if (random(2)) editAtRandom(root, random)
            else asOthers(() => editAtRandom(root, random))
          }
        }
        for (let step = 0; step < 3; step++) history.group(() => runInAction(edits))
        const states = [plain(root)]
        while (history.canUndo) {
          history.undo()
          states.push(plain(root))
        }
        return states
      })
      expect(ignored, `seed ${seed}`).toEqual(remote)
    }
  })
})

describe('begin', () => {
  test("makes one step of many events, around others' work", () => {
    const { board, history } = setUp()
    board.title = 'earlier'
    const end = history.begin()
    const card = board.open.shift()
    theirs(() => board.open.push({ id: 'x' }))
    board.done.push(card)
    history.ignore(() => board.tags.push('server'))
    board.size = 1
    end()
    board.title = 'later'
    history.undo()
    expect([board.title, board.size]).toEqual(['earlier', 1])
    history.undo()
    expect([ids(board.open), ids(board.done), board.size, board.title]).toEqual(['abcx', '', 0, 'earlier'])
    expect([board.open[0] === card, board.tags.join()]).toEqual([true, 'server'])
    history.redo()
    expect([ids(board.open), ids(board.done), board.size]).toEqual(['bcx', 'a', 1])
  })

  test('a method that writes and ends the step is part of it, even if it begins the next', () => {
    const { board, history } = setUp()
    let end = history.begin()
    board.size = 1
    board.run(() => {
      board.size = 2
      end()
      end = history.begin()
    })
    board.size = 3
    board.size = 4
    end()
    history.undo()
    expect(board.size).toBe(2)
    history.undo()
    expect([board.size, history.canUndo]).toEqual([0, false])
  })

  test('overlapping calls last until the last ends, and ending twice counts once', () => {
    const { board, history } = setUp()
    const first = history.begin()
    board.size = 1
    const second = history.begin()
    first()
    first()
    history.group(() => (board.size = 2))
    board.size = 3
    second()
    const third = history.begin()
    board.size = 4
    second()
    board.size = 5
    third()
    history.undo()
    expect(board.size).toBe(3)
    history.undo()
    expect([board.size, history.canUndo]).toEqual([0, false])
  })

  test.each([
    ['undo', (history) => history.undo(), 0, false],
    ['undo and redo', (history) => [history.undo(), history.redo()], 2, true],
    ['clear', (history) => history.clear(), 2, false],
  ])('after %s meanwhile, the rest is one new step', (_name, interrupt, size, canUndo) => {
    const { board, history } = setUp()
    const end = history.begin()
    board.size = 1
    board.size = 2
    interrupt(history)
    expect(board.size).toBe(size)
    board.size = 3
    board.size = 4
    end()
    history.undo()
    expect([board.size, history.canUndo]).toEqual([size, canUndo])
  })

  test('a redo with nothing to redo does not divide the step', () => {
    const { board, history } = setUp()
    const end = history.begin()
    board.size = 1
    history.redo()
    board.size = 2
    end()
    history.undo()
    expect(board.size).toBe(0)
  })

  test('a step that changes nothing in the end is dropped, and costs no other step', () => {
    const { board, history } = setUp({ limit: 1 })
    const dragAndReturn = () => {
      const end = history.begin()
      board.spot = { x: 5 }
      board.done.push(board.open.splice(1, 1)[0])
      board.done.push({ id: 'ghost' })
      board.done.at(-1).text = 'gone soon'
      theirs(() => board.tags.push('theirs'))
      board.done.pop()
      board.open.splice(1, 0, board.done.pop())
      board.run(() => {
        board.spot = { x: 0 }
        end()
      })
    }
    let seen
    autorun(() => (seen = flags(history)))
    board.title = 'mine'
    dragAndReturn()
    history.undo()
    expect(board.title).toBe('start')
    dragAndReturn()
    history.begin()()
    expect(seen).toEqual([false, true])
    history.redo()
    expect(board.title).toBe('mine')
  })

  test('a step is dropped only if undoing it would do nothing', () => {
    for (let seed = 0; seed < 100; seed++) {
      const random = seeded(seed)
      const { board, history } = setUp()
      const before = getSnapshot(board)
      const end = history.begin()
      for (let count = 0; count < 4; count++) {
        const [from, to] = [0, 1].map(() => (random(4) ? board.open : board.done))
        to.splice(random(2), 0, ...from.splice(random(2), 1))
      }
      end()
      expect(history.canUndo, `seed ${seed}`).toBe(JSON.stringify(board) !== JSON.stringify(before))
      history.undo()
      expect(getSnapshot(board)).toEqual(before)
    }
  })

  test('joins the steps of its own history only', () => {
    const { board, history } = setUp()
    const other = createHistory(board)
    const end = history.begin()
    board.size = 1
    board.size = 2
    end()
    other.undo()
    expect(board.size).toBe(1)
  })
})
