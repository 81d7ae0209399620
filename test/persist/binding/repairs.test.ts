import { createHistory, Store, transact, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { diff, Document, migrate } from '../../../src/document/index.js'
import { chance } from './chance.js'
import { pair, wire } from './network.js'

class Card extends Store.with({ id: types.id, text: types.str }) {}
class Column extends Store.with({ id: types.id, cards: types.listOf(Card) }) {}
class App extends Store.with({
  columns: types.listOf(Column),
  shelf: types.dictOf(Card),
  current: types.objOf(Card),
}) {}

const start = (json = {}) =>
  pair(App, { columns: [{ id: 'todo', cards: [{ id: 'c' }, { id: 'd' }] }, { id: 'done' }], ...json })
const finish = (app) => transact(app, () => app.columns[1].cards.push(app.columns[0].cards.shift()))
const layout = ({ columns }) =>
  columns.map(({ id, cards }) => `${id}:${cards.map((card) => card.id).join('')}`).join(' ')

describe('a record that was moved into something deleted', () => {
  test('keeps an edit that falls between two repairs', () => {
    const { network, one, two, a, b } = start()
    finish(a)
    b.columns.pop()
    one.send()
    two.send().receive()
    one.receive()
    expect([one.unsent.length, two.unsent.length]).not.toContain(0)
    a.columns[0].cards[0].text = 'new'
    expect(network.settle(one, two).columns).toMatchObject([
      { cards: [{ id: 'c', text: 'new' }, { id: 'd' }] },
    ])
  })

  test('goes back to its field or map key', () => {
    const { network, one, a, b } = start({ shelf: { k: { id: 's' } }, current: { id: 'f' } })
    transact(a, () => {
      const cards = [a.current, a.shelf.get('k')]
      a.current = null
      a.shelf.delete('k')
      a.columns[1].cards.push(...cards)
    })
    b.columns.pop()
    expect(network.settle(one)).toMatchObject({ shelf: { k: { id: 's' } }, current: { id: 'f' } })
  })

  test('goes back from a map key that is deleted for what it held before', () => {
    const { network, one, a, b } = start({ shelf: { k: { id: 's' } } })
    transact(a, () => a.shelf.set('k', a.columns[0].cards.shift()))
    b.shelf.delete('k')
    expect(layout(network.settle(one))).toBe('todo:cd done:')
  })

  test('is not doubled when its mover undoes the move', () => {
    const { network, one, a, b } = start()
    const history = createHistory(a)
    finish(a)
    b.columns.pop()
    network.settle(one)
    history.undo()
    expect(layout(network.settle())).toBe('todo:cd')
  })

  test.each([undefined, 7, { a: 1 }])('goes back if the delete has %j for `holds`', (junk) => {
    const { network, one, two, a, b } = start()
    finish(a)
    b.columns.pop()
    const [[{ op, path, seen }]] = two.unsent
    one.send()
    const changes = [
      { op, path, seen, holds: junk },
      { op: 'set', path: ['current'], value: null, restores: junk },
    ]
    network.log.push({ text: JSON.stringify(changes) })
    expect(layout(one.receive().store)).toBe('todo:cd')
  })
})

test('an undo does not double a child that left its parent after that had moved', () => {
  class Node extends Store.with({ id: types.id, kids: types.listOf(() => Node) }) {}
  const { network, one, a, b } = pair(Node, { kids: [{ id: 'p', kids: [{ id: 'k' }] }, { id: 'q' }] })
  const history = createHistory(b)
  transact(a, () => a.kids[1].kids.push(a.kids.shift()))
  transact(a, () => a.kids.push(a.kids[0].kids[0].kids.pop()))
  b.kids.shift()
  history.undo()
  expect(JSON.stringify(network.settle(one)).match(/"[kpq]"/g)).toEqual(['"p"', '"q"', '"k"'])
})

test.each(['mover', 'other'])(
  'two undos of a delete, seen in two places, leave one record (%s first)',
  (first) => {
    const { network, one, two, a, b } = start()
    finish(a)
    const histories = [createHistory(a), createHistory(b)]
    a.columns[1].cards.shift()
    b.columns[0].cards.shift()
    network.settle(one)
    for (const history of histories) history.undo()
    expect(layout(network.settle(first === 'mover' ? one : two))).toBe('todo:d done:c')
  },
)

test.each([
  ['mover', true],
  ['mover', false],
  ['other', true],
  ['other', false],
])('two undos bring back a record in two parents once (%s first, deletes met: %s)', (first, haveMet) => {
  const { network, one, two, a, b } = start()
  finish(a)
  const histories = [createHistory(a), createHistory(b)]
  a.columns.pop()
  b.columns.shift()
  if (haveMet) network.settle(one)
  for (const history of histories) history.undo()
  const { columns } = network.settle(first === 'mover' ? one : two)
  expect(columns.flatMap(({ cards }) => cards.map(({ id }) => id)).join('')).toMatch(/^(cd|dc)$/)
})

test.each([true, false])(
  'the undo of a move into a deleted parent doubles nothing (deleter saw it: %s)',
  (saw) => {
    class Node extends Store.with({ name: types.str, kids: types.listOf(() => Node) }) {}
    const { network, one, a, b } = pair(Node, { kids: [{ name: 'c' }, { name: 'p' }] })
    const histories = [createHistory(a), createHistory(b)]
    transact(a, () => a.kids[1].kids.push(a.kids.shift()))
    if (saw) network.settle()
    b.kids.pop()
    network.settle(one)
    for (const history of histories) history.undo()
    expect(JSON.stringify(network.settle()).match(/"[cp]"/g)).toEqual(saw ? ['"p"', '"c"'] : ['"c"', '"p"'])
  },
)

test('an undo keeps a child that only has the id of one that moved out before', () => {
  class Desk extends Store.with({ open: types.objOf(Column), cards: types.listOf(Card) }) {}
  const { network, a } = pair(Desk, { open: { cards: [{ id: 'c' }] } })
  transact(a, () => a.cards.push(a.open.cards.pop()))
  a.open = Column.create({ cards: [{ id: 'c' }] })
  const history = createHistory(a)
  a.open = null
  history.undo()
  expect(network.settle()).toMatchObject({ open: { cards: [{ id: 'c' }] }, cards: [{ id: 'c' }] })
})

describe('a diff', () => {
  /** Ten records, each in a list, a map or a field of the root or of an earlier one. */
  function forest(random) {
    const nodes = [{ list: [], map: {}, field: null }]
    for (let id = 0; id < 10; id++) {
      if (random.below(5) === 0) continue
      const parent = random.pick(nodes)
      const node = { id: random.below(2) ? `r${id}` : `r${19 - id}`, list: [], map: {}, field: null }
      const place = random.below(3)
      if (place === 0 && !parent.field) parent.field = node
      else if (place === 1) parent.map[`k${Object.keys(parent.map).length}`] = node
      else parent.list.push(node)
      nodes.push(node)
    }
    return new Document({ data: nodes[0] })
  }

  test('rebuilds any arrangement of records from any other', () => {
    for (let seed = 0; seed < 300; seed++) {
      const random = chance(seed)
      const [before, after] = [forest(random), forest(random)]
      expect(before.apply(wire(diff(before, after))), `seed ${seed}`).toEqual([])
      expect(JSON.stringify(before.data), `seed ${seed}`).toBe(JSON.stringify(after.data))
    }
  })

  test('takes the lines of two orders for different records', () => {
    const order = (id) => new Document({ data: { orders: [{ id, lines: [{ id: 1 }] }] } })
    expect(diff(order('a'), order('b')).map(({ op }) => op)).toEqual(['remove', 'insert'])
  })

  test('sees the move of a record without a key through a migration that renames its list', () => {
    const document = new Document({ data: { old: [{ text: 'a' }], shelf: {} } })
    const [{ key: id }] = document.at(['old']).list()
    const rename = (draft) => {
      draft.steps = draft.old
      delete draft.old
    }
    const { pending } = migrate(document, 1, 2, { 2: rename }, [
      [{ op: 'move', from: ['old', id], path: ['shelf', 'k'] }],
    ])
    expect(pending).toEqual([[{ op: 'move', from: ['steps', id], path: ['shelf', 'k'] }]])
  })
})
