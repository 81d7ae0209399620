// The simulated app, in the three editions that its users run side by side.

/**
 * `first` is the oldest. `wider` adds a field to cards, which needs no migration. `migrated` also stores
 * a card's title under another key, and so has version 2.
 */
export type Edition = 'first' | 'wider' | 'migrated'

/** The recipe rebuilds every card with a spread, so that list items must keep their ids through it. */
export const migrations = {
  2(board) {
    const renamed = ({ title, ...card }) => ({ ...card, heading: title, cards: card.cards.map(renamed) })
    board.columns = board.columns.map((column) => ({ ...column, cards: column.cards.map(renamed) }))
    board.inbox = board.inbox.map(renamed)
    for (const key of Object.keys(board.pinned)) board.pinned[key] = renamed(board.pinned[key])
  },
}

const apps = new Map<object, Partial<Record<Edition, ReturnType<typeof defineApp>>>>()

/** The classes of one edition, made once with each build of the library. */
export function appOf(library, edition: Edition) {
  const editions = apps.get(library) ?? {}
  editions[edition] ??= defineApp(library, edition)
  apps.set(library, editions)
  return editions[edition]
}

function defineApp(library, edition: Edition) {
  const { collectionOf, State, Store, types } = library

  /** A record with no primary key. Its `name` never changes, and tells the oracle which one it is. */
  class Check extends Store.with({ name: types.str, text: types.str }) {}
  class Card extends Store.with({
    id: types.id,
    title: edition === 'migrated' ? types.str.alias('heading') : types.str,
    tags: types.listOf(types.str),
    checks: types.listOf(Check),
    cards: types.listOf(() => Card),
    style: State.byVal,
    ...(edition !== 'first' && { comment: types.str }),
  }) {}
  class Column extends Store.with({ id: types.id, title: types.str, cards: types.listOf(Card) }) {}
  class Label extends Store.with({ id: types.id, title: types.str, updatedAt: types.datetime.updatedAt }) {}
  class Board extends Store.with({
    title: types.str,
    columns: types.listOf(Column),
    inbox: types.listOf(Card),
    pinned: types.dictOf(Card),
    labels: collectionOf(Label),
    tags: types.listOf(types.str),
    members: types.setOf(types.str),
    settings: types.dictOf(types.str),
    style: State.byVal,
    /** Every backend refuses a change set that writes text here. */
    forbidden: types.str.maxLength(0),
    /** Long values go here to fill the log. */
    ballast: types.dictOf(types.str),
  }) {}

  return { Board, Card, Check, Column, version: edition === 'migrated' ? 2 : 1 }
}

/** What the board holds before the first step. Its values are those of a step 0. */
export function sampleBoard() {
  let count = 0
  const value = () => `v0.${count++}`
  const card = () => ({
    id: value(),
    title: value(),
    tags: [value()],
    checks: [{ name: value() }],
    style: {},
  })
  return {
    columns: [
      { id: value(), cards: [card(), card()] },
      { id: value(), cards: [card()] },
    ],
    inbox: [card()],
    labels: [{ id: value() }],
    tags: [value(), value()],
    style: {},
  }
}
