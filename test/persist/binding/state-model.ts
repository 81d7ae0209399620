import { applySnapshot, clone, getSnapshot, State, Store, transact, update } from 'statekeep'

class Person extends Store.with({ name: State.byVal, phones: State.byArray }) {}

/** It has no primary key. `mark` is only for the tests to tell cards apart. */
export class Card extends Store.with({
  mark: State.byVal,
  title: State.byVal,
  done: State.alias('is_done', State.byBooleanVal),
  tags: State.alias('tag_list', State.byArray),
  owner: State.byOptionalRef(Person),
  children: State.byRefArray(() => Card),
}) {}

class Circle extends Store.with({ size: State.byNumberVal }) {}
class Label extends Store.with({ text: State.byVal, size: State.byNumberVal }) {}

export class Board extends Store.with({
  title: State.byVal,
  count: State.byNumberVal,
  prefs: State.byVal,
  cards: State.byRefArray(Card),
  archive: State.byRefArray(Card, true),
  current: State.byOptionalRef(Card),
  byName: State.byRefMap(Card),
  lead: State.byRef(Person),
  numbers: State.byArray,
  notes: State.byArray,
  scores: State.byMap,
  shapes: State.byCustomRefArray((json) => (json.kind === 'circle' ? Circle : Label)),
}) {
  static config = { extra: 'allow' }
}

export const sample = {
  prefs: { theme: 'light', sizes: [1, 1, 2], panes: [{ id: 'left', open: true }, { width: 3 }] },
  cards: [{ mark: 'a', tag_list: ['x', 'x'], children: [{ mark: 'b' }] }, { mark: 'c' }, { mark: 'd' }],
  numbers: [1, 1, 2, 1],
}

/** What older code stored: few fields, and property names for aliases. */
export const old = {
  prefs: sample.prefs,
  cards: [{ mark: 'a', tags: ['x'], done: true, children: [{ mark: 'b', tags: null }] }, { mark: 'c' }],
}

let keys = 0

/** Edits of a store that has not loaded. */
export const early = [
  (board, mark) => board.cards.push({ mark: mark() }),
  (board, mark) => board.notes.push(mark()),
  (board, mark) => board.byName.set(`key${++keys}`, { mark: mark() }),
  (board) => board.lead.phones.push(1),
]

/** Every card, with a function that takes it out of its place. */
export function cardsOf(board) {
  const found = []
  const visit = (card, takeOut) => {
    found.push({ card, takeOut })
    visitList(card.children)
  }
  const visitList = (list) => list.forEach((card) => visit(card, () => list.splice(list.indexOf(card), 1)))
  visitList(board.cards)
  for (const card of board.archive)
    visit(card, () => (board.archive = board.archive.filter((each) => each !== card)))
  for (const [key, card] of board.byName) visit(card, () => board.byName.delete(key))
  if (board.current) visit(board.current, () => (board.current = null))
  return found
}

/**
 * Makes one random edit. `mark` makes a new unique text. With `keeps`, no marked thing is deleted or
 * overwritten, so each must be there in the end.
 */
export function editAtRandom(board, { below, pick }, mark, keeps) {
  const someCard = () => pick(cardsOf(board))
  const insert = (list, item) => list.splice(below(list.length + 1), 0, item)
  const place = (card) => {
    const host = someCard()?.card
    pick([
      () => insert(board.cards, card),
      () => board.cards.push(card),
      () => (board.archive = [...board.archive, card]),
      () => insert(host?.children ?? board.cards, card),
      () => insert(host?.children ?? board.cards, card),
      () => board.cards.push({ mark: mark(), children: [{ mark: mark() }, card] }),
      () => board.byName.set(keeps ? `key${below(1e9)}` : pick(['k', 'l', '__proto__']), card),
      () => (keeps ? board.cards.unshift(card) : (board.current = card)),
    ])()
  }
  const withCard = (edit) => () => {
    const found = someCard()
    if (found) edit(found.card, found.takeOut)
  }
  const leaves = () => pick([board.numbers, someCard()?.card.tags ?? board.numbers, board.lead.phones])
  const lists = () => pick([leaves(), board.notes, board.cards, someCard()?.card.children ?? board.shapes])
  const move = withCard((card, takeOut) => transact(board, () => (takeOut(), place(card))))
  const harmless = [
    () => (board.title = pick(['one', 'two', null, undefined])),
    () => (board.count = pick([1, NaN, null])),
    withCard((card) => (card.title = `title${below(100)}`)),
    withCard((card) => (card.done = !card.done)),
    withCard((card) => (card.owner = pick([null, { name: 'support' }]))),
    withCard((card) => card.owner?.phones.push(below(3))),
    () => place({ mark: mark(), tags: ['x'] }),
    () => place({ mark: mark(), children: [{ mark: mark() }] }),
    move,
    move,
    move,
    () => insert(leaves(), below(3)),
    () => insert(board.notes, pick([mark, () => ({ text: mark() })])()),
    () => lists().reverse(),
    () => lists().sort(() => below(3) - 1),
    () => {
      const list = lists()
      const [i, j] = [below(list.length), below(list.length)]
      if (list.length > 0) transact(board, () => ([list[i], list[j]] = [list[j], list[i]]))
    },
    () => leaves().splice(below(3), 1),
    () => board.scores.set(pick(['p', 'q', 'constructor']), pick([1, { deep: [1] }])),
    () => board.scores.delete(pick(['p', 'q'])),
    () => board.shapes.push({ kind: pick(['circle', 'label']), size: below(9) }),
    () => board.shapes.forEach((shape) => (shape.size = below(9))),
    () =>
      update(board, 'prefs', (prefs) => {
        pick([
          () => (prefs[pick(['theme', 'font'])] = below(9)),
          () => delete prefs.font,
          () => insert(prefs.sizes, below(3)),
          () => prefs.sizes.splice(below(3), 1),
          () => prefs.panes.reverse(),
          () => prefs.panes.push({ width: below(3) }),
          () => prefs.panes.forEach((pane) => (pane.open = !pane.open)),
        ])()
      }),
    () => {
      const list = leaves()
      if (list.length > 0) list[below(list.length)] = below(5)
    },
    () => transact(board, () => [0, 1, 2].forEach(() => editAtRandom(board, { below, pick }, mark, keeps))),
  ]
  const harmful = [
    withCard((_, takeOut) => takeOut()),
    withCard((card) => (card.children = card.children.filter(() => below(2)))),
    withCard((card) => (card.tags = ['y', 'x'])),
    withCard((card) => card.children.length === 0 && place(Object.assign(clone(card), { mark: mark() }))),
    () => board.notes.splice(below(board.notes.length), 1),
    () => board.shapes.shift(),
    () => (board.lead = { name: 'design', phones: [1] }),
    () => (board.prefs = structuredClone(sample.prefs)),
    () =>
      applySnapshot(board, {
        ...getSnapshot(board),
        numbers: [2, 1],
        [pick(['more', 'other'])]: { n: below(3) },
      }),
    () =>
      transact(board, () => {
        const [current, named] = [board.current, board.byName.get('k')]
        board.current = null
        board.byName.delete('k')
        if (current) board.byName.set('k', current)
        board.current = named ?? null
      }),
  ]
  pick(keeps || below(4) > 0 ? harmless : harmful)()
}
