import { clone, getErrors, Store, types } from 'statekeep'
import { expect, test } from 'vitest'

const Order = Store.with({
  id: types.id,
  title: types.str.required,
  count: types.int,
  paid: types.bool,
  due: types.date,
  placedAt: types.datetime,
  tags: types.listOf(types.str),
})
const clean = {
  id: '7',
  title: 'Café 👍',
  count: 1200,
  paid: true,
  due: '2020-03-04',
  placedAt: '2020-03-04T05:06:07.000Z',
  tags: [],
}
const text = JSON.stringify(clean, null, 2)
const changed = (values) => JSON.stringify({ ...clean, ...values })

test.each([
  ['a BOM', Buffer.from(`\uFEFF${text}`)],
  ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['big-endian UTF-16 with no BOM', Buffer.from(text, 'utf16le').swap16()],
  ['CRLF', text.replaceAll('\n', '\r\n')],
  ['numbers as text', changed({ id: 7, count: '1200', paid: '1' })],
  ['other date spellings', changed({ due: '4 March 2020', placedAt: '2020-03-04 06:06:07+01:00' })],
  ['a null list', changed({ tags: null })],
])('a file with %s gives the clean result', (_form, file) => {
  expect(new Order().fromJSON(file).toJSON()).toEqual(clean)
})

test.each([
  ['a legacy code page', Buffer.from(text, 'latin1'), /encoding/],
  ['grouped digits', changed({ count: '1,200' }), /count: .*comma/],
  ['a date with slashes', changed({ due: '03/04/2020' }), /due: .*order of day and month/],
  ['epoch seconds', changed({ placedAt: 1583298367 }), /placedAt: .*seconds/],
  ['another key case', changed({ title: undefined, Title: 'a' }), /title: .*"Title"/],
  ['a null', changed({ title: null }), /title: is required/],
  ['a long id as a number', text.replace('"7"', '12345678901234567890'), /id: .*2\^53/],
])('a file with %s gives an error that names the cause', (_form, file, cause) => {
  expect(() => new Order().fromJSON(file)).toThrow(cause)
})

test.each([
  ['a list', 500, (Link) => types.listOf(Link).maxLength(1)],
  ['a set', 250, (Link) => types.setOf(Link)],
  ['a list of a union', 250, (Link) => types.listOf(types.union([Link, types.int]))],
  ['a list with write rules', 250, (Link) => types.listOf(Link).writeOnce],
])('a class nests through %s to the limit, and says so past it', (_name, limit, through) => {
  class Link extends Store.with({ next: through(() => Link) }) {}
  const nested = (depth) => '{"next":['.repeat(depth) + ']}'.repeat(depth)
  const deepest = new Link().fromJSON(nested(limit))
  expect([JSON.stringify(clone(deepest)), getErrors(deepest)]).toEqual([nested(limit), []])
  expect(Link.create(JSON.parse(nested(limit)))).toBeInstanceOf(Link)
  expect(() => new Link().fromJSON(nested(20_000))).toThrow(expect.objectContaining({ code: 'limit' }))
})
