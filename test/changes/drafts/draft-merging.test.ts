import { collectionOf, createDraft, createHistory, State, Store, transact, types, update } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { describe, expect, onTestFinished, test } from 'vitest'
import { pair } from '../../persist/binding/network.js'
import { allTwigs, editAtRandom, plain, seeded, startingTree, Twig } from '../random-edits.js'

class Card extends Store.with({ id: types.id, text: types.str, kids: types.listOf(() => Card) }) {}
class Column extends Store.with({ id: types.id, cards: types.listOf(Card) }) {}
class Label extends Store.with({ id: types.id, tasks: types.listOf(() => Task).linkedThru('labels') }) {}
class Task extends Store.with({ id: types.id, labels: types.listOf(Label).linkedThru('tasks') }) {}
class App extends Store.with({
  name: types.str,
  lines: types.listOf(types.str),
  tags: types.setOf(types.str),
  grid: types.listOf(types.listOf(types.str)),
  rows: types.listOf(types.dictOf(types.str)),
  meta: types.dictOf(types.str),
  columns: types.listOf(Column),
  shelf: types.dictOf(Card),
  top: types.objOf(Card),
  sealed: types.listOf(Card).readOnly,
  labels: collectionOf(Label),
  tasks: collectionOf(Task),
  prefs: State.byVal,
}) {}

const START = {
  lines: ['tea', 'milk'],
  tags: ['red'],
  grid: [['a'], ['b']],
  rows: [{ x: '0' }],
  meta: { key: 'old' },
  columns: [{ id: 'todo', cards: [{ id: 'c' }, { id: 'd' }] }, { id: 'done' }],
  sealed: [{ id: 's' }],
  prefs: { rows: [{ id: 1 }], list: [] },
}
const places = ({ columns }) =>
  columns.map(({ id, cards }) => `${id}:${cards.map((card) => card.id).join('')}`)
const move = (app, from, to) =>
  transact(app, () => app.columns[to].cards.push(app.columns[from].cards.shift()))

describe.each(['before', 'after'])("another tab's edit that arrives %s the commit", (when) => {
  function merged(mine, theirs) {
    const { network, two, a, b } = pair(App, START)
    const draft = createDraft(a)
    mine(draft.value)
    theirs(b)
    if (when === 'before') network.settle()
    draft.commit()
    return network.settle(two)
  }

  test('update() merges key by key', () => {
    const edit = (key) => (app) =>
      update(app, 'prefs', (prefs) => {
        prefs[key] = prefs.rows[0][key] = true
        prefs.list.push('same')
      })
    expect(merged(edit('mine'), edit('theirs')).prefs).toEqual({
      ...{ mine: true, theirs: true, list: ['same', 'same'] },
      rows: [{ id: 1, mine: true, theirs: true }],
    })
  })

  test('lists, sets and maps get only the changes, at any depth', () => {
    const edit = (word) => (app) => {
      app.lines.push('same')
      app.tags.add('same').add(word)
      app.grid[0].push(word)
      app.rows[0].set(word, '1')
      app.meta.set(word, '1')
    }
    const { lines, tags, grid, rows, meta } = merged(edit('mine'), edit('theirs'))
    expect([lines, tags.toSorted(), grid.map((row) => row.toSorted()), rows, meta]).toEqual([
      ['tea', 'milk', 'same', 'same'],
      ['mine', 'red', 'same', 'theirs'],
      [['a', 'mine', 'theirs'], ['b']],
      [{ x: '0', mine: '1', theirs: '1' }],
      { key: 'old', mine: '1', theirs: '1' },
    ])
  })

  test('a removal spares their equal item', () => {
    const theirs = ({ lines }) => [lines.pop(), lines.unshift('milk')]
    expect(merged(({ lines }) => lines.pop(), theirs).lines).toEqual(['milk', 'tea'])
  })

  test.each([
    ['a map', (app, card) => app.shelf.set('key', card), (app) => app.shelf.key],
    ['a field', (app, card) => (app.top = card), (app) => app.top],
    ['a new store', (app, card) => app.columns.push({ cards: [card] }), (app) => app.columns[2].cards[0]],
  ])('a move to %s keeps their edit', (_, put, find) => {
    const result = merged(
      (app) => put(app, app.columns[0].cards.shift()),
      (app) => (app.columns[0].cards[0].text = 'theirs'),
    )
    expect([places(result)[0], find(result).text]).toEqual(['todo:d', 'theirs'])
  })

  test('a card that both move is in one place, and a delete beats a move', () => {
    const theirs = (app) => move(app, 0, 1)
    expect(places(merged(theirs, theirs))).toEqual(['todo:d', 'done:c'])
    expect(places(merged((app) => app.columns[0].cards.shift(), theirs))).toEqual(['todo:d', 'done:'])
    const toField = (app) => (app.top = app.columns[0].cards.shift())
    expect(merged(toField, (app) => app.columns[0].cards.shift()).top).toBe(null)
  })

  test('a card that the draft moves into a deleted column, or into itself, stays', () => {
    const intoDeleted = merged(
      (app) => move(app, 0, 1),
      (app) => app.columns.pop(),
    )
    expect(places(intoDeleted)).toEqual(['todo:cd'])
    const nest = (at) => (app) =>
      transact(app, () => {
        const [card] = app.columns[0].cards.splice(at, 1)
        app.columns[0].cards[0].kids.push(card)
      })
    expect(merged(nest(0), nest(1)).columns[0].cards).toMatchObject([{ id: 'c', kids: [{ id: 'd' }] }])
  })
})

test('a commit among random edits of another tab keeps their last words, once each', () => {
  for (let seed = 0; seed < 30; seed++) {
    const random = seeded(seed)
    const { network, a, b } = pair(Twig, plain(startingTree()))
    const draft = createDraft(a)
    for (let step = 0; step < 10; step++) editAtRandom(random(2) ? draft.value : b, random)
    for (const twig of allTwigs(b)) twig.words.push('theirs')
    network.settle()
    const theirs = new Set(allTwigs(a))
    expect(() => draft.commit(), `seed ${seed}`).not.toThrow()
    for (const twig of allTwigs(a)) {
      const words = twig.words.filter((word) => word === 'theirs')
      expect(words, `seed ${seed}`).toHaveLength(theirs.has(twig) ? 1 : 0)
    }
    expect(network.settle()).toEqual(plain(draft.value))
  }
})

test('a card that others moved into a column that the draft deletes goes back to its list', () => {
  const app = new App().fromJSON(START)
  const draft = createDraft(app)
  draft.value.columns.pop()
  move(app, 0, 1)
  draft.commit()
  expect(places(app)).toEqual(['todo:cd'])
})

test('edits reach a record that another tab has deleted and put back', () => {
  const { network, a, b } = pair(App, START)
  const draft = createDraft(a)
  draft.value.columns[0].cards.shift()
  draft.value.columns[0].cards[0].text = 'mine'
  const history = createHistory(b)
  b.columns.shift()
  network.settle()
  history.undo()
  network.settle()
  draft.commit()
  expect(network.settle().columns[0].cards).toMatchObject([{ id: 'd', text: 'mine' }])
})

test('a move out of a read-only list is refused', () => {
  const draft = createDraft(new App().fromJSON(START))
  draft.value.top = draft.value.sealed.pop()
  expect(() => draft.commit()).toThrow('sealed: is read-only')
})

test.each(['labels', 'tasks'])('a draft of one of the %s keeps the links that others made', (name) => {
  const records = ['a', 'b', 'c', 'd'].map((id) => ({ id }))
  const app = App.create({ labels: records, tasks: records })
  const links = (record) => record[name === 'labels' ? 'tasks' : 'labels']
  const record = app[name].get('a')
  links(record).push('a', 'b')
  const draft = createDraft(record)
  links(draft.value).splice(0, 1, 'c')
  links(record).splice(1, 1, 'd')
  draft.commit()
  expect(
    links(record)
      .map(({ id }) => id)
      .toSorted(),
  ).toEqual(['c', 'd'])
})

describe('what a commit loses is on record', () => {
  async function conflictsAfter(mine, theirs) {
    const app = new App().fromJSON(START)
    const saved = persist(app, { name: 'app', storage: memoryStorage(), onConflict() {} })
    onTestFinished(() => saved.dispose())
    await saved.ready
    const draft = createDraft(app)
    mine(draft.value)
    theirs(app)
    draft.commit()
    await saved.flush()
    return saved.conflicts.map(({ kind, path, value }) => [kind, path.join('.'), value])
  }

  test('values that it overwrites', async () => {
    const edit = (word) => (app) => {
      app.name = word
      app.meta.set('key', word)
      app.top = Card.create({ id: word })
      update(app, 'prefs', (prefs) => void (prefs.font = word))
    }
    expect(await conflictsAfter(edit('mine'), edit('theirs'))).toMatchObject([
      ['overwritten', 'name', 'theirs'],
      ['overwritten', 'meta.key', 'theirs'],
      ['overwritten', 'prefs.font', 'theirs'],
      ['overwritten', 'top', { id: 'theirs' }],
    ])
  })

  test('an edit to a record that the other side deletes', async () => {
    const edit = (app) => (app.columns[0].cards[0].text = 'work')
    const remove = (app) => app.columns[0].cards.shift()
    const entries = [['deleted', 'columns.todo.cards.c', { id: 'c', text: 'work', kids: [] }]]
    expect(await conflictsAfter(edit, remove)).toEqual(entries)
    expect(await conflictsAfter(remove, edit)).toEqual(entries)
  })

  test('nothing that it had seen, or that agrees with it', async () => {
    const mine = (app) => [(app.name = 'same'), app.meta.delete('key'), move(app, 0, 1), app.columns.shift()]
    const theirs = (app) => [(app.name = 'same'), (app.columns[0].cards[0].text = 'kept')]
    expect(await conflictsAfter(mine, theirs)).toEqual([])
  })
})
