import fc from 'fast-check'
import { collectionOf, parseQuery, Store, types } from 'statekeep'
import { expect, test } from 'vitest'
import { thrown } from '../library.js'

function rowsOf(type, values) {
  const Table = Store.with({ rows: collectionOf(Store.with({ id: types.id, value: type })) })
  return Table.create({ rows: values.map((value, index) => ({ id: `row ${index}`, value })) }).rows
}

const valuesOf = (query) => query.exec().map((row) => row.toJSON().value)
const reread = (rows, query) => rows.find(parseQuery(query.toQueryString(), { regex: true }))

test.each([
  ['\\AAcme\\z', '', ['Acme'], ['AAcmez', 'Acme\n']],
  ['e\\Z', '', ['e', 'e\n'], ['eZ', 'e\n\n']],
  ['e$', '', ['e', 'e\n'], ['e\nx', 'e\r']],
  ['^b$', 'm', ['a\nb\nc'], ['a\rb', 'b\u2028']],
  ['^$', 'm', ['a\n\nb'], ['a\n']],
  ['^a.b$', '', ['a\rb', 'a😀b'], ['a\nb']],
  ['a.b', 's', ['a\nb'], ['ab']],
  ['a\\hb', '', ['a b', 'a\xa0b'], ['ahb', 'a\nb']],
  ['a\\sb', '', ['a\tb'], ['a\xa0b']],
  ['^[^\\S\\n]$', '', [' '], ['\xa0', 'a']],
  ['a\\vb', '', ['a\nb'], ['avb']],
  ['^a\\Rb\\N', '', ['a\r\nbc', 'a\nbc'], ['aRbN', 'a\nb\n']],
  ['\\Qa.b\\E+$', '', ['a.bb'], ['axb']],
  ['^[[:upper:][:digit:]]+$', '', ['A1'], ['a', 'É']],
  ['^[]a]$', '', [']', 'a'], ['a]']],
  ['^[\\w-.]+$', '', ['a-b.c'], ['a,b']],
  ['^\\p{Lu}\\pL\\p{^L}', '', ['Éa1'], ['éa1', 'Éab']],
  ['\\p{Greek}', '', ['λ'], ['l']],
  ['\\x{1F600}\\x41\\e\\011', '', ['😀A\x1b\t'], ['😀']],
  ['(?i)acme(?#any case)', '', ['ACME'], ['acne']],
  ['(?-i)acme', 'i', ['acme'], ['ACME']],
  ['a c # a comment\n [ ]\\ e', 'xi', ['AC  E'], ['a c  e']],
  ['^(?P<mark>[\'"]).*\\1\\k<mark>', '', ['"a""'], ["\"a''"]],
  ['a{b}\\-\\@]', '', ['a{b}-@]'], ['ab']],
  ['\\u00e9[^]', '', ['é\n'], ['é']],
])('the text %j with options %j matches as in MongoDB', ($regex, $options, hits, misses) => {
  const rows = rowsOf(types.str, [...hits, ...misses])
  const query = rows.find({ value: { $regex, $options } })
  expect([valuesOf(query), valuesOf(reread(rows, query))]).toEqual([hits, hits])
})

test.each([
  'a++',
  'a{1,2}+',
  '(?>a)',
  'a(?i)b',
  '(?i:a)',
  '(a(?1))',
  '(a)(?(1)b)',
  '(*UCP)a',
  'a\\Kb',
  '\\Ga',
  '\\X',
  'a{,2}',
  '[[:^alpha:]]',
  '[[:<:]]a',
  '[:alpha:]',
  '(?i)\\p{Lu}',
  '\\p{Xan}',
  '(a)?\\1',
  '(a)|\\1',
  '(?:(a)|b)\\1',
  '\\1(a)',
  '[a',
  'a\\',
])('the text %j is refused', ($regex) => {
  const error = thrown(() => rowsOf(types.str, []).find({ value: { $regex } }))
  expect([error.code, error.message]).toEqual(['query', expect.stringContaining('value $regex')])
})

test('a RegExp means what it does in JavaScript, also after a trip through a query string', () => {
  const texts = ['', 'a', 'A', 'a\n', 'a\r', '\na', 'a\u2028a', '\xa0', ' ', '\v', '[', ':]', 'h', '$', '.']
  const rows = rowsOf(types.str, texts)
  const parts = '^ $ . a \\s \\S [\\s] [^\\S] \\v [\\v] \\A \\h [] [^] [[:a:]] [$.] \\$ | a*'.split(' ')
  const sources = fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 })
  const property = fc.property(sources, fc.constantFrom('', 'i', 'm', 's'), (source, flags) => {
    const pattern = new RegExp(source.join(''), flags)
    const query = rows.find({ value: pattern })
    const hits = texts.filter((text) => pattern.test(text))
    expect([valuesOf(query), valuesOf(reread(rows, query))]).toEqual([hits, hits])
  })
  fc.assert(property, { seed: 1, numRuns: 400 })
})

test.each([
  ['typed', types.listOf(types.listOf(types.int))],
  ['untyped', types.any],
])('$elemMatch tests an item of a list of %s lists, and not the items of that item', (_name, type) => {
  const rows = rowsOf(type, [[[1, 2], [3]]])
  const count = ($elemMatch) => rows.find({ value: { $elemMatch } }).count()
  expect([{ $gt: 2 }, { $eq: 3 }, { $in: [3] }, { $all: [1, 2] }].map(count)).toEqual([0, 0, 0, 0])
  const holding = [{ $elemMatch: { $gt: 2 } }, { $eq: [3] }, { $size: 2 }, { $nin: [1, 3] }, { 0: 3 }]
  expect(holding.map(count)).toEqual([1, 1, 1, 1, 1])
})

test("$elemMatch finds no fields in an item that is a list, but looks into the lists in an item's fields", () => {
  const values = [[[{ size: 1 }]], [{ size: 1 }], [{ size: [1, 2] }]]
  const query = rowsOf(types.any, values).find({ value: { $elemMatch: { size: 1 } } })
  expect(valuesOf(query)).toEqual(values.slice(1))
})
