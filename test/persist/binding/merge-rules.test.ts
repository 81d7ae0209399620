import { createDraft, createHistory, State, Store, transact, types, update } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { pair, reloaded } from './network.js'

class Plain extends Store.with({ title: State.byVal, done: State.byBooleanVal }) {}
class Keyed extends Plain.with({ id: types.id }) {}
class Coded extends Plain.with({ code: types.str.primary }) {}

const item = (title) => ({ title, id: title, code: title })
const titles = (list) => list.map(({ title }) => title).join('')

describe.each([
  ['without primary keys', Plain],
  ['keyed by id', Keyed],
  ['keyed by another field', Coded],
])('records %s', (_, Task) => {
  class Column extends Store.with({ tasks: State.byRefArray(Task) }) {}
  class App extends Store.with({
    todo: State.byRefArray(Task),
    later: State.byRefArray(Task),
    done: State.byRefArray(Task),
    columns: State.byRefArray(Column),
    current: State.byOptionalRef(Task),
    named: State.byRefMap(Task),
  }) {}
  const start = (json = {}) => pair(App, { todo: ['a', 'b', 'c'].map(item), columns: [{}], ...json })
  const move = (app, from, to, index = 0) => transact(app, () => to.push(...from.splice(index, 1)))

  /** Runs a case in both orders of the log. */
  const inBothOrders = (name, edit, check, json?) =>
    test.each(['first', 'second'])(`${name} (a is %s in the log)`, (order) => {
      const tabs = start(json)
      edit(tabs.a, tabs.b)
      const aWins = order === 'second'
      check(tabs.network.settle(aWins ? tabs.two : tabs.one), { ...tabs, aWins })
    })

  inBothOrders(
    'different fields: both',
    (a, b) => {
      a.todo[0].title = 'x'
      b.todo[0].done = true
    },
    ({ todo }) => expect(todo[0]).toMatchObject({ title: 'x', done: true }),
  )

  inBothOrders(
    'two moves of one item, one of them past a single neighbour: the later',
    (a, b) => {
      move(a, a.todo, a.todo)
      transact(b, () => b.todo.splice(1, 0, b.todo.shift()))
    },
    ({ todo }, { aWins }) => expect(titles(todo)).toBe(aWins ? 'bca' : 'bac'),
  )

  inBothOrders(
    'the same field: the later in the log',
    (a, b) => {
      a.todo[0].title = 'x'
      b.todo[0].title = 'y'
    },
    ({ todo }, { aWins, one, two }) => {
      expect(titles(todo)).toBe(aWins ? 'xbc' : 'ybc')
      expect([...one.lost, ...two.lost]).toEqual([])
    },
  )

  inBothOrders(
    'inserts: all of them, once each',
    (a, b) => {
      a.todo.push(item('x'), item('y'))
      a.todo.splice(1, 0, item('1'))
      b.todo.push(item('z'))
      b.todo.unshift(item('0'))
    },
    ({ todo }, { aWins }) => expect(titles(todo)).toBe(aWins ? '0a1bczxy' : '0a1bcxyz'),
  )

  inBothOrders(
    'an insert beside a removed item keeps its place',
    (a, b) => {
      a.todo.splice(1, 0, item('x'))
      b.todo.shift()
    },
    ({ todo }) => expect(titles(todo)).toBe('xbc'),
  )

  inBothOrders(
    'a removal and other changes to the list: the item meant, never its neighbour',
    (a, b) => {
      a.todo = a.todo.filter(({ title }) => title !== 'b')
      b.todo.unshift(item('x'))
      b.todo.reverse()
    },
    ({ todo }) => expect(titles(todo)).toBe('cax'),
  )

  inBothOrders(
    'two removals of one item remove only that, and are no conflict',
    (a, b) => [a, b].forEach((app) => app.todo.shift()),
    ({ todo }, { one, two }) => expect([titles(todo), one.lost, two.lost]).toEqual(['bc', [], []]),
  )

  inBothOrders(
    'a move within a list and an edit: both',
    (a, b) => {
      a.todo.reverse()
      b.todo[0].title = 'x'
    },
    ({ todo }) => expect(titles(todo)).toBe('cbx'),
  )

  inBothOrders(
    'a move to another list and an edit: both',
    (a, b) => {
      move(a, a.todo, a.done)
      b.todo[0].title = 'x'
    },
    ({ todo, done }) => expect([titles(todo), titles(done)]).toEqual(['bc', 'x']),
  )

  inBothOrders(
    'moves through a field, a map and into a new parent, and an edit: both',
    (a, b) => {
      const [task] = a.todo
      transact(a, () => (a.current = a.todo.shift()))
      transact(a, () => ((a.current = null), a.named.set('k', task)))
      transact(a, () => (a.named.delete('k'), a.columns.push({ tasks: [item('n'), task] })))
      a.current = item('other')
      b.todo[0].title = 'x'
    },
    ({ columns, current }) => expect([titles(columns[1].tasks), current.title]).toEqual(['nx', 'other']),
  )

  inBothOrders(
    'a move out of a parent that is deleted, and an edit: both',
    (a, b) => {
      transact(a, () => a.done.push(a.columns.pop().tasks.pop()))
      b.columns[0].tasks[0].title = 'x'
    },
    ({ done }) => expect(titles(done)).toBe('x'),
    { columns: [{ tasks: [item('t')] }] },
  )

  inBothOrders(
    'two moves of one item: one place, the later',
    (a, b) => {
      move(a, a.todo, a.done)
      move(b, b.todo, b.later)
    },
    ({ todo, done, later }, { aWins }) =>
      expect([todo, done, later].map(titles)).toEqual(aWins ? ['bc', 'a', ''] : ['bc', '', 'a']),
  )

  inBothOrders(
    'a move and a delete: deleted',
    (a, b) => {
      move(a, a.todo, a.done)
      b.todo.shift()
    },
    ({ todo, done }) => expect([todo, done].map(titles)).toEqual(['bc', '']),
  )

  inBothOrders(
    'a delete and an edit: deleted, and the editor hears of the lost change',
    (a, b) => {
      a.todo.shift()
      b.todo[0].title = 'x'
      b.todo[1].done = true
    },
    ({ todo }, { one, two }) => {
      expect(titles(todo)).toBe('bc')
      expect(two.lost).toMatchObject([{ op: 'set', value: 'x' }])
      expect(one.lost).toEqual([])
    },
  )

  inBothOrders(
    'emptying a field and an edit inside it: the editor hears',
    (a, b) => {
      a.current = null
      b.current.title = 'x'
    },
    ({ current }, { two }) => expect([current, two.lost.length]).toEqual([null, 1]),
    { current: item('t') },
  )

  test('deleting a record whose edits were all seen is no conflict', () => {
    const { network, a, b, one, two } = start()
    b.todo[0].title = 'x'
    network.settle()
    a.todo.shift()
    network.settle()
    expect([...one.conflicts, ...two.conflicts]).toEqual([])
  })

  test('the editor hears of a later delete although it catches up from a compacted state', () => {
    const { network, a, b, one, two } = start()
    b.todo[0].title = 'x'
    two.send().receive()
    a.todo.shift()
    one.send()
    two.load(reloaded(network.fold())).load(network.fold())
    expect(two.lost).toMatchObject([{ value: 'x' }])
  })

  test('an item whose destination is gone stays put, and takes its later edits', () => {
    const { network, a, b, one, two } = start()
    a.columns.pop()
    move(b, b.todo, b.columns[0].tasks)
    const [task] = b.columns[0].tasks
    task.title = 'x'
    expect(titles(network.settle(one).todo)).toBe('xbc')
    expect(b.todo[0]).toBe(task)
    expect(two.lost.map(({ op }) => op)).toEqual(['move'])
  })

  test('an edit follows a move that has been compacted', () => {
    const { network, a, b, one, two } = start()
    const [task] = b.todo
    task.title = 'x'
    move(a, a.todo, a.done)
    one.send()
    two.load(reloaded(network.fold()))
    expect(b.done[0]).toBe(task)
    expect(task.title).toBe('x')
  })

  test('undo takes back only my edits, and a restored record merges as before', () => {
    const { network, a, b, one } = start()
    const history = createHistory(a)
    a.todo.shift()
    history.undo()
    b.todo[0].title = 'x'
    expect(titles(network.settle(one).todo)).toBe('xbc')
    expect(history.canUndo).toBe(false)
  })
})

describe('plain values', () => {
  class App extends Store.with({
    tags: State.byArray,
    scores: State.byMap,
    prefs: State.byVal,
    labels: types.setOf(types.str),
    days: types.listOf(types.datetime),
  }) {}
  const merged = (json, edit) => {
    const { network, a, b } = pair(App, json)
    edit(a, b)
    return network.settle()
  }

  test('different map keys: both', () => {
    const { scores } = merged({ scores: { old: 1 } }, (a, b) => {
      a.scores = new Map([['__proto__', 2]])
      b.scores.set('new', 3)
    })
    expect(Object.entries(scores)).toEqual([
      ['__proto__', 2],
      ['new', 3],
    ])
  })

  test('different keys inside an update(): both', () => {
    const prefs = { theme: { dark: false, size: 1 }, old: 1, panes: [{ width: 1, open: false }], at: [0, 0] }
    const result = merged({ prefs }, (a, b) => {
      update(a, 'prefs', (draft) => {
        draft.theme.dark = true
        delete draft.old
        draft.panes[0].width = 2
        draft.panes.push({ width: 9 })
        draft.at[0] = 5
      })
      update(b, 'prefs', (draft) => {
        draft.theme.size = 2
        draft.panes[0].open = true
        draft.at[1] = 7
      })
    })
    expect(result.prefs).toEqual({
      theme: { dark: true, size: 2 },
      panes: [{ width: 2, open: true }, { width: 9 }],
      at: [5, 7],
    })
  })

  test('an assigned plain value is one field: the later wins', () => {
    const edit = (a, b) => ((a.prefs = { x: 1 }), (b.prefs = { y: 2 }))
    expect(merged({ prefs: {} }, edit).prefs).toEqual({ y: 2 })
  })

  test('equal inserts into a list are both kept, and into a set are one', () => {
    const edit = (...apps) => apps.forEach((app) => (app.tags.push('x'), app.labels.add('x')))
    expect(merged({}, edit)).toMatchObject({ tags: ['x', 'x'], labels: ['x'] })
  })

  test('among equal values, the one meant is removed', () => {
    const edit = (a, b) => (a.tags.splice(2, 1), b.tags.unshift('x', 'z'), b.tags.pop())
    expect(merged({ tags: ['x', 'y', 'x', 'x'] }, edit).tags).toEqual(['x', 'z', 'x', 'y'])
  })

  test('assigning to one position is like assigning to one field', () => {
    const edit = (a, b) => ((a.tags[1] = 1), (b.tags[1] = 2), (a.tags[2] = 3))
    expect(merged({ tags: [0, 0, 0] }, edit).tags).toEqual([0, 2, 3])
  })

  test('a swap and a removal remove the value meant', () => {
    const edit = (a, b) => (
      transact(a, () => ([a.tags[0], a.tags[1]] = [a.tags[1], a.tags[0]])),
      b.tags.shift()
    )
    expect(merged({ tags: ['x', 'y', 'z'] }, edit).tags).toEqual(['y', 'z'])
  })

  test('replacing a list with equal copies and one more item is one insert', () => {
    const { a, one } = pair(App, { tags: [{ n: 1 }], days: ['2020-01-01T00:00:00Z'] })
    a.tags = [{ n: 0 }, { n: 1 }]
    a.days = [new Date(0), new Date(a.days[0])]
    expect(one.unsent.flat().map(({ op }) => op)).toEqual(['insert', 'insert'])
  })
})

test('a tuple keeps its length, and takes the later of two assignments', () => {
  class App extends Store.with({ couple: types.tuple([types.objOf(Plain), types.int]) }) {}
  const { network, a, b } = pair(App, { couple: [{}, 0] })
  a.couple = [{ title: 'a' }, 1]
  b.couple = [{ title: 'b' }, 2]
  expect(network.settle().couple).toMatchObject([{ title: 'b' }, 2])
})

describe('a tuple keeps its length when a store moves', () => {
  class Card extends Store.with({ id: types.id, text: types.str }) {}
  class Column extends Store.with({ id: types.id, cards: types.listOf(Card) }) {}
  class App extends Store.with({
    couple: types.tuple([types.objOf(Card), types.int]),
    columns: types.listOf(Column),
  }) {}
  const start = () => pair(App, { couple: [{ id: 'a' }, 1], columns: [{ id: 'todo', cards: [{ id: 'b' }] }] })
  const moveIn = (app) => transact(app, () => (app.couple = [app.columns[0].cards.pop(), 2]))
  function takeOut(app) {
    const [card] = app.couple
    app.couple = [{ id: 'new' }, 2]
    return card
  }

  test.each([0, 1])('in, and is deleted elsewhere (order %i)', (first) => {
    const { network, one, two, a, b } = start()
    moveIn(a)
    b.columns[0].cards.pop()
    expect(network.settle([one, two][first]).couple).toMatchObject([{ id: 'b' }, 2])
  })

  test('in, and the edit that it has missed is reported', () => {
    const { network, two, a, b } = start()
    moveIn(a)
    b.columns[0].cards[0].text = 'missed'
    network.settle(two)
    expect(two.lost).toMatchObject([{ value: 'missed' }])
  })

  test('out, into something that is deleted elsewhere', () => {
    const { network, one, a, b } = start()
    transact(a, () => a.columns[0].cards.push(takeOut(a)))
    b.columns.pop()
    expect(network.settle(one).couple).toMatchObject([{ id: 'new' }, 2])
    expect(one.lost).toMatchObject([{ value: { id: 'a' } }])
  })

  test('out in two change sets, of which the first is rejected', () => {
    const { network, one, a } = start()
    a.columns[0].cards.push(takeOut(a))
    one.unsent.shift()
    one.rebase({ pending: [...one.unsent] })
    expect(network.settle().couple).toMatchObject([{ id: 'a' }, 1])
    expect(one.problems).toEqual([])
  })
})

test('undo and a draft keep the length of a tuple that someone else has assigned', () => {
  class App extends Store.with({ couple: types.tuple([types.objOf(Plain), types.listOf(types.int)]) }) {}
  const { network, a, b } = pair(App, { couple: [{}, [0]] })
  const history = createHistory(a)
  a.couple = [{ title: 'a' }, [1]]
  network.settle()
  const draft = createDraft(a)
  draft.value.couple = [{ title: 'draft' }, [3]]
  b.couple = [{ title: 'b' }, [2]]
  network.settle()
  history.undo()
  expect(network.settle().couple).toMatchObject([{ title: 'b' }, [2]])
  draft.commit()
  expect(network.settle().couple).toMatchObject([{ title: 'draft' }, [3]])
  history.undo()
  expect(network.settle().couple).toMatchObject([{ title: 'b' }, [2]])
})

test('stores that are moved into each other at once are both kept', () => {
  class Folder extends Store.with({ title: State.byVal, folders: State.byRefArray(() => Folder) }) {}
  const { network, a, b } = pair(Folder, { folders: [{ title: 'x' }, { title: 'y' }] })
  transact(a, () => a.folders[0].folders.push(a.folders.pop()))
  transact(b, () => b.folders[1].folders.push(b.folders.shift()))
  expect(network.settle().folders).toEqual([{ title: 'x', folders: [{ title: 'y', folders: [] }] }])
})

test('an editor is told when a delete and its undo wipe the edit out, and only then', () => {
  class Note extends Store.with({ id: types.id, text: types.str }) {}
  class App extends Store.with({ notes: types.listOf(Note) }) {}
  const outcomes = [true, false].map((editsFirst) => {
    const { network, one, two, a, b } = pair(App, { notes: [{ id: 'n', text: 'old' }] })
    const history = createHistory(b)
    a.notes[0].text = 'new'
    b.notes.pop()
    history.undo()
    return [
      network.settle(editsFirst ? one : two).notes[0].text,
      one.lost.map(({ value }) => value),
      two.lost,
    ]
  })
  expect(outcomes).toEqual([
    ['old', ['new'], []],
    ['new', [], []],
  ])
})
