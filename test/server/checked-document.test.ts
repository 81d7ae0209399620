import fc from 'fast-check'
import { collectionOf, State, Store, types } from 'statekeep'
import { expect, test } from 'vitest'
import { Binding } from '../../src/persist/binding/index.js'
import { Document } from '../../src/document/index.js'
import { CheckedDocument } from '../../src/server/checked-document.js'
import { schemaOf } from '../../src/store/instance.js'

const owns = (card, operator) => card.owner === operator.id

class Card extends Store.with({
  id: types.id,
  owner: types.str,
  code: types.str.unique,
  rank: types.int.default(0).readOnly.alias('card_rank'),
  tags: types.listOf(types.str),
}) {
  static config = { canCreate: owns, canUpdate: owns, canDelete: owns }
}
class Lane extends Store.with({
  id: types.id,
  cards: State.byRefArray(Card),
  top: State.byOptionalRef(Card),
}) {}
class Wall extends Store.with({
  cards: collectionOf(Card),
  lanes: types.listOf(Lane),
  named: State.byRefMap(Card),
}) {}

const card = (id, owner, code = id) => ({ id, owner, code, card_rank: 0, tags: [] })
const data = {
  cards: [card('a', 'editor'), card('b', 'guest')],
  lanes: [
    { id: 'x', cards: [card('c', 'editor'), card('d', 'guest')], top: card('e', 'editor') },
    { id: 'y', cards: [card('f', 'guest')], top: null },
  ],
  named: { g: card('g', 'editor'), h: card('h', 'guest') },
}

const pick = fc.constantFrom
const id = pick('a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'new')
const lane = fc.tuple(pick('lanes'), pick('x', 'y', 'z'))
const below = (parent, ...steps) => fc.tuple(parent, ...steps).map(([start, ...rest]) => [...start, ...rest])
const cardPath = fc.oneof(
  fc.tuple(pick('cards', 'named'), id),
  below(lane, pick('cards'), id),
  below(lane, pick('top')),
)
const path = fc.oneof(
  { arbitrary: cardPath, weight: 4 },
  {
    arbitrary: below(
      cardPath,
      pick('id', 'owner', 'code', 'rank', 'card_rank', ['card_rank', 'rank'], 'tags'),
    ),
    weight: 3,
  },
  below(cardPath, pick('tags'), id),
  lane,
  below(lane, pick('cards', 'id')),
  fc.tuple(pick('cards', 'lanes', 'named', 'spare')),
)
const anyCard = fc.tuple(id, pick('guest', 'editor'), id).map((fields) => card(...fields))
const value = fc.oneof(
  anyCard,
  id,
  pick('guest', 1, null, [], {}),
  fc.array(anyCard, { maxLength: 2 }),
  pick({ id: 'z', cards: [] }),
)
const change = fc.oneof(
  fc.record({ op: pick('set', 'insert', 'fill'), path, value }),
  fc.record({ op: pick('remove', 'move'), path }),
  fc.record({ op: pick('move'), path, from: path }),
)

/** The cards that a device shows when it loads a document. */
function cardsIn(document) {
  const wall = new Wall()
  const problems = []
  // The server accepts a null item unless it validates. unsaved-items.test.ts covers how a device reports one.
  const binding = new Binding(wall, {
    keepsNullItems: true,
    onProblem: (problem) => problems.push(problem.message),
  })
  binding.rebase({ origin: 'remote', base: new Document(structuredClone(document.toState())) })
  binding.dispose()
  expect(problems).toEqual([])
  const codes = [...wall.cards].flatMap(({ code }) => code ?? [])
  expect(new Set(codes).size).toBe(codes.length)
  const inLanes = wall.lanes.filter(Boolean).flatMap(({ cards, top }) => [...cards, top ?? []].flat())
  return [...wall.cards, ...inLanes, ...wall.named.values()].map((each) => each.toJSON())
}

test("no sequence of change sets lets a guest touch another's cards, or leaves a trace when rejected", () => {
  const settings = {
    schema: schemaOf(Wall),
    validate: false,
    report: (error) => expect.unreachable(error.stack),
  }
  const guest = { id: 'guest' }
  const verdicts = { accepted: 0, rejected: 0 }
  const property = fc.property(
    fc.array(fc.array(change, { minLength: 1, maxLength: 3 }), { minLength: 8, maxLength: 20 }),
    (sets) => {
      const checked = new CheckedDocument(settings, new Document({ data }))
      const oracle = new Document({ data })
      for (const changes of sets) {
        const theirs = cardsIn(oracle).filter(({ owner }) => owner !== 'guest')
        const issues = checked.admit(structuredClone(changes), guest)
        verdicts[issues.length > 0 ? 'rejected' : 'accepted']++
        if (issues.length === 0) oracle.apply(structuredClone(changes))
        expect(checked.state().data).toEqual(oracle.data)
        // The guest may give a card away, so others' cards can grow in number.
        const cards = cardsIn(oracle)
        expect(cards).toEqual(expect.arrayContaining(theirs))
        expect(cards.filter((each) => each.card_rank !== 0)).toEqual([])
      }
      checked.dispose()
    },
  )
  fc.assert(property, { seed: 7, numRuns: Number(process.env.SEEDS ?? 200) })
  expect(Math.min(verdicts.accepted, verdicts.rejected)).toBeGreaterThan(300)
})

test('a store that changes its class key by key, as in an import, is checked as a new one', () => {
  class ByCard extends Store.with({ kind: types.literal('card').required, last: types.str }) {}
  class ByBank extends Store.with({ kind: types.literal('bank').required, iban: types.str }) {}
  class Order extends Store.with({ pay: types.union([ByCard, ByBank]) }) {
    static config = { canUpdate: () => true }
  }
  const settings = {
    schema: schemaOf(Order),
    validate: false,
    report: (error) => expect.unreachable(error.stack),
  }
  const checked = new CheckedDocument(settings, new Document({ data: { pay: { kind: 'card', last: '42' } } }))
  const changes = [
    { op: 'remove', path: ['pay', 'last'] },
    { op: 'set', path: ['pay', 'kind'], value: 'bank' },
    { op: 'set', path: ['pay', 'iban'], value: 'DE' },
  ]
  expect(checked.admit(changes, { id: 'guest' })).toEqual([])
  expect(checked.state().data).toEqual({ pay: { kind: 'bank', iban: 'DE' } })
  checked.dispose()
})
