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

test('a repeated item is found in any place, without its empty fields, and under property names', () => {
  class Line extends Store.with({
    text: types.str.alias('t'),
    note: types.str,
    tags: types.listOf(types.str),
  }) {}
  const page = Store.with({ lines: types.listOf(Line) }).create({
    lines: [{ text: 'a' }, { text: 'b' }, { text: 'a' }],
  })
  const old = [...page.lines]
  assign(page, { lines: ['x', 'b', 'a', 'a', 'a'].map((text) => ({ text })) })
  expect(page.lines.map((line) => old.indexOf(line))).toEqual([-1, 1, 0, 2, -1])
})

test('integer text past 2^53 is not rounded into a float', () => {
  const Measure = Store.with({ size: types.float })
  expect(() => Measure.create({ size: '9007199254740993' })).toThrow(/past 2\^53/)
  expect(Measure.create({ size: '1e30' }).size).toBe(1e30)
})

test('a set that its union would bring back as a list is reported', () => {
  const holder = new (Store.with({ value: types.union([types.listOf(types.int), types.setOf(types.int)]) }))()
  holder.value = new Set([1])
  expect(() => clone(holder)).toThrow(expect.objectContaining({ code: 'wrongClass' }))
  holder.value = [1]
  expect([...clone(holder).value]).toEqual([1])
})
