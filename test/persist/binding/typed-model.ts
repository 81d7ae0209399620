import { assign, collectionOf, Store, transact, types, update } from 'statekeep'

class Tag extends Store.with({
  code: types.str.primary,
  cards: types.listOf(() => Card).linkedThru('tags'),
}) {}

class Step extends Store.with({ text: types.str, due: types.date }) {}

class Card extends Store.with({
  id: types.id,
  mark: types.str,
  title: types.str.index,
  points: types.int,
  updatedAt: types.datetime.updatedAt,
  labels: types.setOf(types.str),
  steps: types.listOf(Step),
  tags: types.listOf(() => Tag).linkedThru('cards'),
  blocker: types.objOf(() => Card).linkTo.in('cards'),
  watchers: types.listOf(() => Tag).linkTo,
}) {
  static config = { keys: 'snake_case' }
}

class Text extends Store.with({ kind: types.literal('text'), words: types.listOf(types.str) }) {}
class Picture extends Store.with({ kind: types.literal('picture'), width: types.int }) {}

export class Board extends Store.with({
  cards: collectionOf(Card),
  tags: collectionOf(Tag),
  backlog: types.listOf(Card),
  lanes: types.dictOf(types.listOf(Card)),
  grid: types.listOf(types.listOf(types.int)),
  slots: types.listOf(types.objOf(Step).nullable),
  days: types.listOf(types.datetime),
  dates: types.setOf(types.datetime),
  point: types.tuple([types.int, types.datetime]),
  couple: types.tuple([types.objOf(Step), types.listOf(types.int)]),
  blocks: types.listOf(types.union([Text, Picture])),
  either: types.union([types.datetime, types.str, types.listOf(types.int), Text]),
  big: types.bigint,
  bytes: types.bytes,
  extra: types.any,
  draft: types.str.temp,
}) {}

export const sample = {
  cards: [
    { id: 'a', mark: 'a', steps: [{}, {}] },
    { id: 'b', mark: 'b' },
  ],
  tags: [{ code: 'red' }, { code: 'blue' }],
  backlog: [{ id: 'c', mark: 'c' }],
  lanes: { left: [], right: [] },
  grid: [[1, 1], [], [1, 1]],
  point: [1, '2020-01-01T00:00:00Z'],
  couple: [{}, [1]],
  extra: { list: [] },
}

/** What older code stored: few fields, and property names for aliases. */
export const old = {
  ...sample,
  cards: [{ id: 'a', mark: 'a', updatedAt: '2020-01-01T00:00:00.000Z' }],
  backlog: [{ mark: 'c' }],
  point: [1, '2020-01-01T00:00:00.000Z'],
}

/** Edits of a store that has not loaded. */
export const early = [
  (board, mark) => board.cards.add({ mark: mark() }),
  (board, mark) => board.backlog.push({ mark: mark() }),
  (board) => board.dates.add(new Date(0)),
  (board) => board.slots.push(null),
]

/** Every card, with a function that takes it out of its place. */
export function cardsOf(board) {
  const listed = [board.backlog, ...board.lanes.values()].flatMap((list) =>
    list.map((card) => ({ card, takeOut: () => list.splice(list.indexOf(card), 1) })),
  )
  return [...[...board.cards].map((card) => ({ card, takeOut: () => board.cards.delete(card) })), ...listed]
}

/** Makes one random edit, as the function of the same name for the `State` model does. */
export function editAtRandom(board, { below, pick }, mark, keeps) {
  const insert = (list, item) => list.splice(below(list.length + 1), 0, item)
  const day = () => new Date(Date.UTC(2020, 0, 1 + below(3)))
  const place = (card) =>
    below(2) ? board.cards.add(card) : insert(pick([board.backlog, ...board.lanes.values()]), card)
  const withCard = (edit) => () => {
    const found = pick(cardsOf(board))
    if (found) edit(found.card, found.takeOut)
  }
  const withRecord = (edit) => () =>
    board.cards.size > 0 && edit(pick([...board.cards]), pick([...board.tags]))
  const lists = () =>
    pick([board.grid, pick(board.grid) ?? board.days, board.slots, board.days, board.blocks, board.couple[1]])
  const toggle = (set, item) => set.delete(item) || set.add(item)
  const move = withCard((card, takeOut) => transact(board, () => (takeOut(), place(card))))
  const harmless = [
    () => place({ mark: mark(), steps: [{ text: 'first' }] }),
    () => place({ mark: mark(), labels: ['x'] }),
    move,
    move,
    withCard((card) => (card.title = `title${below(5)}`)),
    withCard((card) => (card.points = pick([1, 2, null, 'many']))),
    withCard((card) => assign(card, { points: below(9), steps: [{ due: '2020-01-02' }] })),
    withCard((card) => toggle(card.labels, pick(['x', 'y', 'z']))),
    withCard((card) => insert(card.steps, { text: `step${below(2)}` })),
    withCard((card) => card.steps.forEach((step) => (step.text = `step${below(9)}`))),
    withCard((card) => card.steps.length > 0 && transact(board, () => insert(board.slots, card.steps.pop()))),
    withRecord((card) => (card.blocker = pick([null, ...board.cards]))),
    withRecord((card, tag) => tag && (below(2) ? card.tags.push(tag) : tag.cards.push(card))),
    withRecord((card, tag) => (below(2) ? card.tags.pop() : tag?.cards.shift())),
    withRecord((card, tag) => tag && insert(card.watchers, tag)),
    () => board.tags.upsert({ code: pick(['red', 'green', 'grey']) }),
    () => board.tags.size > 0 && board.tags.delete(pick([...board.tags])),
    () => insert(board.grid, [below(2)]),
    () => insert(pick(board.grid) ?? board.couple[1], below(2)),
    () => insert(board.slots, pick([null, {}])),
    () => insert(board.days, day()),
    () => toggle(board.dates, day()),
    () => (board.point = [below(3), day()]),
    () => update(board, 'point', (point) => void (point[0] = below(9))),
    () => (board.couple = [{ text: 'new' }, [below(2)]]),
    () => (board.couple[0].text = `text${below(3)}`),
    () => insert(board.blocks, pick([{ kind: 'text' }, { kind: 'picture' }])),
    () =>
      board.blocks.forEach((block) =>
        block.kind === 'text' ? block.words.push('word') : (block.width = below(9)),
      ),
    () => (board.either = pick([day(), day().toISOString(), [1], { kind: 'text' }, null])),
    () => (board.either?.push ? board.either.push(below(3)) : board.either?.words?.push('word')),
    () => (board.big = BigInt(below(9)) ** 30n),
    () => (board.bytes = new Uint8Array([below(9)])),
    () => update(board, 'extra', (extra) => void insert(extra.list, { n: below(2) })),
    () => (board.draft = `draft${below(9)}`),
    () => lists().reverse(),
    () => lists().splice(below(3), 1),
    () => transact(board, () => [0, 1, 2].forEach(() => editAtRandom(board, { below, pick }, mark, keeps))),
  ]
  const harmful = [
    withCard((_, takeOut) => takeOut()),
    () => board.lanes.set(pick(['left', 'middle']), [{ mark: mark() }]),
    () => board.lanes.delete(pick(['left', 'right', 'middle'])),
    () => (board.backlog = board.backlog.filter(() => below(2))),
  ]
  pick(keeps || below(5) > 0 ? harmless : harmful)()
}
