import { assign, clone, Store, types } from 'statekeep'
import { expect, test } from 'vitest'

test('assign keeps the unkeyed items that it only repeats', () => {
  class Line extends Store.with({ text: types.str, mark: types.str.readOnly }) {}
  const page = new (Store.with({ lines: types.listOf(Line) }))().fromJSON({
    lines: [{ text: 'a', mark: 'x' }, { text: 'b' }],
  })
  const [first, second] = page.lines
  const json = page.toJSON().lines
  assign(page, { lines: [json[0], { text: 'new' }, json[1]] })
  expect(page.lines.map((line) => [first, second].indexOf(line))).toEqual([0, -1, 1])
})

test('a new instance holds its literal, so a union knows its class', () => {
  class Card extends Store.with({ kind: types.literal('card').required }) {}
  class Cash extends Store.with({ kind: types.literal('cash') }) {}
  const order = new (Store.with({ payment: types.union([Card, Cash]) }))()
  order.payment = Cash.create()
  expect(clone(order).payment).toBeInstanceOf(Cash)
  expect([new Card().kind, Card.create().kind]).toEqual(['card', 'card'])
  expect(() => new Card().fromJSON({})).toThrow(/required/)
  expect(() => order.fromJSON({ payment: {} })).toThrow(/"kind" names none/)
})

test('a chain in place of a rule for whole records is refused by name', () => {
  class Guarded extends Store.with({}) {
    static config = { canUpdate: types.operator.isSelf }
  }
  expect(() => new Guarded()).toThrow(/Guarded\.config\.canUpdate must be a function/)
})

test("an item's transformer sees a field that is declared after its list", () => {
  const Shifted = Store.with({ items: types.listOf(types.int.add(types.self.field('by'))), by: types.int })
  expect([...Shifted.create({ items: [1], by: 7 }).items]).toEqual([8])
})
