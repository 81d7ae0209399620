import { runInAction } from 'mobx'
import { collectionOf, createHistory, State, Store, transact, types, update } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { chance } from '../../persist/binding/chance.js'
import { pair } from '../../persist/binding/network.js'

class User extends Store.with({ id: types.id }) {}
class Note extends Store.with({ text: types.str }) {}
class App extends Store.with({
  lines: types.listOf(types.str),
  days: types.listOf(types.datetime),
  grid: types.listOf(types.listOf(types.str)),
  notes: types.listOf(Note),
  tags: types.setOf(types.str),
  users: collectionOf(User),
  watchers: types.listOf(User).linkTo,
  data: State.byVal,
}) {}

/** Each gives a store with a history, and a function that makes an edit of someone else's arrive in it. */
const OTHERS = {
  'another tab'(json) {
    const { network, a, b } = pair(App, json)
    const theirs = (edit) => {
      network.settle()
      edit(b)
      network.settle()
    }
    return { app: a, history: createHistory(a), theirs }
  },
  'history.ignore'(json) {
    const app = new App().fromJSON(json)
    const history = createHistory(app)
    return { app, history, theirs: (edit) => history.ignore(() => edit(app)) }
  },
}

describe.each(Object.entries(OTHERS))('beside %s', (_, setUp) => {
  test('undo and redo act on the very items, among equal ones', () => {
    for (let seed = 0; seed < 30; seed++) {
      const { below, pick } = chance(seed)
      const { app, history, theirs } = setUp({ lines: ['x', 'x', 'y'] })
      // The oracle has an object for each item. A step is the item that it added or removed.
      const items = [...app.lines].map((value) => ({ value }))
      const stacks = { undo: [], redo: [] }
      const edit = ({ lines }) => {
        const isRemoval = items.length > 0 && below(2) === 0
        const at = below(items.length + (isRemoval ? 0 : 1))
        const added = isRemoval ? [] : [{ value: pick(['x', 'y']) }]
        const [removed] = items.splice(at, isRemoval ? 1 : 0, ...added)
        lines.splice(at, isRemoval ? 1 : 0, ...added.map(({ value }) => value))
        return stepFor(removed ?? added[0], at, isRemoval)
      }
      const stepFor = (item, at, isRemoval) => ({
        item,
        isRemoval,
        at,
        left: items[at - 1],
        right: items[at],
      })
      const travel = (from, to) => {
        const step = stacks[from].pop()
        history[from]()
        if (!step || items.includes(step.item) === step.isRemoval) return
        const at = step.isRemoval ? placeFor(step) : items.indexOf(step.item)
        if (step.isRemoval) items.splice(at, 0, step.item)
        else items.splice(at, 1)
        stacks[to].push(stepFor(step.item, at, !step.isRemoval))
      }
      const placeFor = ({ left, right, at }) => {
        if (!left || items.includes(left)) return items.indexOf(left) + 1
        return items.includes(right) ? items.indexOf(right) : Math.min(at - 1, items.length)
      }

      for (let turn = 0; turn < 40; turn++) {
        const choice = below(9)
        if (choice < 3) {
          stacks.undo.push(edit(app))
          stacks.redo = []
        } else if (choice < 5) theirs(edit)
        else if (choice < 8) travel('undo', 'redo')
        else travel('redo', 'undo')
        expect([...app.lines], `seed ${seed}, turn ${turn}`).toEqual(items.map(({ value }) => value))
      }
    }
  })

  test('an item keeps its identity when they sort or assign the list', () => {
    const { app, history, theirs } = setUp({ lines: ['b', 'c'], days: [new Date(0).toJSON()] })
    transact(app, () => [app.lines.push('a'), app.days.push(new Date(5))])
    theirs((other) => other.lines.sort())
    theirs((other) => (other.lines = ['z', ...other.lines]))
    theirs((other) => (other.days = [new Date(5), new Date(9), new Date(0)]))
    history.undo()
    expect([[...app.lines], app.days.map(Number)]).toEqual([
      ['z', 'b', 'c'],
      [9, 0],
    ])
  })

  test('an equal item in a nested list, an equal member and an equal link are theirs', () => {
    const { app, history, theirs } = setUp({ grid: [['tea']], users: [{ id: 'u' }] })
    const add = (to) => [to.grid[0].push('milk'), to.tags.add('red'), to.watchers.push('u')]
    transact(app, () => add(app))
    theirs((other) => [other.grid[0].pop(), other.tags.clear(), other.watchers.pop()])
    theirs(add)
    history.undo()
    expect(app.toJSON()).toMatchObject({ grid: [['tea', 'milk']], tags: ['red'], watchers: ['u'] })
  })

  test('a member or a link that is back is not put in again', () => {
    const { app, history, theirs } = setUp({ tags: ['a', 'b'], users: [{ id: 'u' }], watchers: ['u'] })
    transact(app, () => [app.tags.delete('a'), app.watchers.pop()])
    theirs((other) => [other.tags.add('a'), other.watchers.push('u')])
    history.undo()
    expect(app.toJSON()).toMatchObject({ tags: ['b', 'a'], watchers: ['u'] })
  })

  test('an assigned item goes back in its place, unless they have overwritten it', () => {
    const { app, history, theirs } = setUp({ lines: ['a', 'b'] })
    app.lines[0] = 'x'
    app.lines[1] = 'y'
    theirs((other) => (other.lines[1] = 'x'))
    theirs((other) => other.lines.unshift('y'))
    history.undo()
    history.undo()
    expect([...app.lines]).toEqual(['y', 'a', 'x'])
  })

  test('inside a plain value, an item that is back stays single, and records merge by key', () => {
    const { app, history, theirs } = setUp({ data: { list: ['a', 'b'], rows: [{ id: 1, x: 0, y: 0 }] } })
    update(app, 'data', (data) => void [data.list.shift(), data.rows[0].x++])
    theirs((other) => update(other, 'data', (data) => void [data.list.push('a'), data.rows[0].y++]))
    history.undo()
    expect(app.data).toEqual({ list: ['b', 'a'], rows: [{ id: 1, x: 0, y: 1 }] })
  })
})

describe('between tabs', () => {
  test.each([true, false])('what two tabs remove and both put back is there once (in turn: %s)', (inTurn) => {
    const json = { lines: ['a', 'b', 'b'], grid: [['x'], ['y']], notes: [{ text: 'n' }], tags: ['t'] }
    const { network, a, b } = pair(App, json)
    const histories = [a, b].map((app) => createHistory(app))
    for (const app of [a, b]) {
      transact(app, () => [app.lines.splice(1, 1), app.grid.shift(), app.notes.pop(), app.tags.clear()])
    }
    network.settle()
    for (const history of histories) {
      history.undo()
      if (inTurn) network.settle()
    }
    expect(network.settle()).toMatchObject(json)
    for (const history of histories) history.redo()
    expect(network.settle()).toMatchObject({ lines: ['a', 'b'], grid: [['y']], notes: [] })
    // A member that both have put back at once is the other's work for each of them.
    expect([...a.tags]).toEqual(inTurn ? [] : ['t'])
  })

  test.each(['changes', 'a whole state'])(
    'a swap for an equal item is noticed when it comes as %s',
    (form) => {
      const { network, one, two, a, b } = pair(App, { lines: ['tea'] })
      const history = createHistory(a)
      a.lines.push('milk')
      network.settle()
      b.lines.pop()
      b.lines.push('milk')
      two.send()
      if (form === 'changes') one.receive()
      else network.open(one)
      history.undo()
      expect(network.settle().lines).toEqual(['tea', 'milk'])
    },
  )

  test.each([0, 1])('a member that both have added outlives one undo (tab %i is first)', (first) => {
    const { network, a, b } = pair(App)
    const history = createHistory(a)
    a.tags.add('red')
    b.tags.add('red')
    network.settle(network.replicas[first])
    history.undo()
    expect(network.settle().tags).toEqual(['red'])
  })
})

describe('in one tab', () => {
  test('an item that ignored data brings back is not put in again', () => {
    const { app, history, theirs } = OTHERS['history.ignore']({ lines: ['a', 'b', 'c'] })
    app.lines.splice(1, 1)
    theirs(() => app.fromJSON({ lines: ['a', 'b', 'c', 'd'] }))
    history.undo()
    expect([...app.lines]).toEqual(['a', 'b', 'c', 'd'])
  })

  test('an item is still found after edits that came to nothing', () => {
    const { app, history, theirs } = OTHERS['history.ignore']({ lines: ['a'] })
    app.lines.push('mine')
    runInAction(() => [app.lines.push('mine'), app.lines.splice(1, 1)])
    const failing = () => {
      app.lines.clear()
      history.ignore(() => app.lines.push('mine'))
      throw new Error('no')
    }
    expect(() => transact(app, failing)).toThrow('no')
    const end = history.begin()
    app.lines.push(app.lines.pop())
    end()
    theirs(() => app.lines.unshift('mine'))
    history.undo()
    expect([[...app.lines], history.canUndo]).toEqual([['mine', 'a'], false])
  })
})
