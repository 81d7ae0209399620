import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  checkChanges,
  checkState,
  ChunkLoader,
  diff,
  Document,
  hash,
  mergeInto,
  toChunks,
} from '../../src/document/index.js'
import { idsOf } from '../../src/document/identity.js'
import { reloaded, wire } from '../persist/binding/network.js'

const key = fc.constantFrom('a', 'b', 'id', '__proto__', 'length', '0')
const { value, object } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, true, 1, 'a', 'b', 'a~1'),
    fc.array(tie('value'), { maxLength: 5 }),
    tie('object'),
  ),
  object: fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
}))
const path = fc.array(fc.oneof(key, fc.constant(['a', 'b'])), { minLength: 1, maxLength: 3 })
const change = fc
  .record(
    {
      op: fc.constantFrom('set', 'fill', 'insert', 'insert', 'move', 'move', 'remove'),
      path,
      value,
      from: path,
      after: fc.option(key),
      before: key,
      seen: key,
    },
    { requiredKeys: ['op', 'path'] },
  )
  .filter((each) => 'value' in each || !/fill|insert/.test(each.op))
const changeLists = fc.array(fc.array(change, { maxLength: 4 }), { maxLength: 12, size: 'max' })
const runs = { seed: 1, numRuns: 400 }
const of = (data) => new Document({ data })

/** Everything about a document that a later change could depend on. */
function whole(document) {
  const spell = (json) =>
    Array.isArray(json)
      ? { ids: idsOf(json), items: json.map(spell) }
      : json && typeof json === 'object'
        ? Object.getOwnPropertyNames(json)
            .sort()
            .map((name) => [name, spell(json[name])])
        : json
  return [
    spell(document.data),
    document.moves?.map((notes) => notes.map((note) => JSON.stringify(note)).sort()),
  ]
}

test('any well-formed changes apply alike, with or without compaction, closing and rollbacks in between', () => {
  fc.assert(
    fc.property(object, changeLists, fc.integer({ min: 1, max: 200 }), (data, lists, size) => {
      const text = JSON.stringify([data, lists])
      const start = {
        a: [
          { id: 'a', a: [{ id: 'b' }] },
          { id: 'b', b: {} },
        ],
        b: [],
        ...data,
      }
      const [plain, rolled, closed] = [of(start), of(start), of(start)]
      let [chunked, restated] = [of(start), of(start)]
      for (const [index, changes] of lists.entries()) {
        const journal = (rolled.journal = [])
        for (const other of lists.slice(index).reverse()) rolled.apply(other)
        rolled.rollBack(journal)
        closed.closeParts()
        chunked = reloaded(chunked, size)
        restated = new Document(checkState(wire(restated.toState())))
        const lost = plain.apply(checkChanges(changes))
        for (const other of [rolled, closed, chunked, restated]) {
          expect(other.apply(changes)).toEqual(lost)
          expect(whole(other)).toEqual(whole(plain))
        }
      }
      expect(JSON.stringify([data, lists])).toBe(text)
    }),
    runs,
  )
})

test('a diff turns one document into another', () => {
  fc.assert(
    fc.property(object, object, changeLists, (data, other, lists) => {
      const start = of({
        a: [
          { id: 'a', a: [{ id: 'b' }] },
          { id: 'b', b: {} },
        ],
        b: [],
        ...data,
      })
      const edited = start.fork()
      for (const changes of lists) edited.apply(changes)
      for (const target of [edited, of(other)]) {
        const document = start.fork()
        expect(document.apply(checkChanges(wire(diff(document, target))))).toEqual([])
        expect(hash(document.data)).toBe(hash(target.data))
        expect(diff(document, target)).toEqual([])
      }
    }),
    runs,
  )
})

test('a diff names records by identity', () => {
  const before = of({ todo: [{ id: 1, n: 0 }, { id: 2 }, { id: 3 }], done: [] })
  expect(diff(before, of({ todo: [{ id: 3 }], done: [{ id: 1, n: 5 }] }))).toEqual([
    { op: 'remove', path: ['todo', '2'] },
    { op: 'move', path: ['done', '1'], from: ['todo', '1'] },
    { op: 'set', path: ['done', '1', 'n'], value: 5 },
  ])
})

test('merging adds and overwrites with what was edited, and removes nothing', () => {
  const blank = of({ title: '', theme: 'light', tasks: [{ text: 'sample' }] })
  const remote = of({
    title: 'Plan',
    theme: 'light',
    tasks: [{ id: 1, text: 'a', tags: ['x'] }, { id: 2 }],
    only: 1,
  })
  const local = of({
    title: '',
    theme: 'dark',
    tasks: [{ text: 'sample' }, { id: 3 }, { id: 1, text: null, tags: ['y'] }],
  })
  remote.apply(mergeInto(remote, local, blank))
  expect(remote.data).toEqual({
    title: 'Plan',
    theme: 'dark',
    tasks: [{ id: 1, text: 'a', tags: ['x', 'y'] }, { id: 2 }, { id: 3 }],
    only: 1,
  })
  expect(mergeInto(remote, local, blank)).toEqual([])
})

test('the first state wins an empty document, and a set replaces it', () => {
  const document = new Document()
  expect(document.apply([{ op: 'set', path: ['a'], value: 1 }])).toHaveLength(1)
  for (const n of [1, 2]) document.apply([{ op: 'fill', path: [], value: { n } }])
  expect(document.data).toEqual({ n: 1 })
  document.apply([{ op: 'set', path: [], value: { m: 3 } }])
  expect(document.data).toEqual({ m: 3 })
})

test('the notes on moves are bounded, and the latest thousand are kept', () => {
  const document = of({ a: Array.from({ length: 5000 }, (_, id) => ({ id })), b: [] })
  for (let id = 0; id < 5000; id++)
    document.apply([{ op: 'move', from: ['a', `${id}`], path: ['b', `${id}`] }])
  expect(document.moves.flat().length).toBeLessThanOrEqual(2000)
  const edit = (id) => ({ op: 'set', path: ['a', `${id}`, 'n'], value: 1 })
  expect(reloaded(document).apply([edit(0), edit(4000)])).toEqual([edit(0)])
})

describe('chunks', () => {
  const many = (make) => Array.from({ length: 5000 }, (_, index) => make(index))

  test.each([
    ['records', { rows: many((id) => ({ id, text: 'x'.repeat(30) })) }],
    ['equal records', { rows: many(() => ({ text: 'x' })) }],
    ['numbers', { rows: many((n) => n % 7) }],
    ['a map', { rows: Object.fromEntries(many((n) => [`key${n}`, { n }])) }],
    ['one deep record', { rows: [{ inner: [[many((n) => ({ n }))]] }, 1] }],
  ])('are bounded for %s', (_, data) => {
    const chunks = [...toChunks(of(data), 4000)]
    expect(chunks.length).toBeGreaterThan(5)
    for (const chunk of chunks) expect(JSON.stringify(chunk).length).toBeLessThan(5000)
    const copy = reloaded(of(data), 4000)
    expect(JSON.stringify(copy.data)).toBe(JSON.stringify(data))
    expect(whole(copy)).toEqual(whole(of(data)))
  })

  test('hold the state at the call, whatever is applied meanwhile', () => {
    const document = of({ rows: many((id) => ({ id })) })
    const loader = new ChunkLoader()
    for (const chunk of toChunks(document, 4000)) {
      document.apply([{ op: 'remove', path: ['rows', `${document.data.rows.length - 1}`] }])
      loader.add(chunk)
    }
    expect(loader.finish().data.rows).toHaveLength(5000)
  })

  test('one that is damaged takes only its own entries, and the others keep their ids', () => {
    const document = of({ title: 'x', rows: many((n) => ({ n })) })
    const loader = new ChunkLoader()
    expect(() => loader.add([{ path: 'rows' }])).toThrow(expect.objectContaining({ code: 'damaged' }))
    for (const chunk of [...toChunks(document, 4000)].slice(2)) loader.add(wire(chunk))
    const { rows } = loader.finish().data
    expect(rows.length).toBeGreaterThan(4500)
    expect(idsOf(rows)).toEqual(idsOf(document.data.rows).slice(-rows.length))
  })
})

describe('untrusted input', () => {
  test.each(
    [
      {},
      [null],
      [{ op: 'copy', path: ['a'] }],
      [{ op: 'set', path: 'a' }],
      [{ op: 'set', path: [0], value: 1 }],
      [{ op: 'set', path: [], value: [] }],
      [{ op: 'remove', path: [] }],
      [{ op: 'insert', path: ['a'] }],
      [{ op: 'insert', path: ['a'], value: 1, after: 1 }],
      [{ op: 'set', path: ['a'], value: { at: new Date(0) } }],
      [{ op: 'set', path: ['a'], value: [], ids: [[[], [1]]] }],
      [{ op: 'move', path: ['a'], from: null }],
    ].map((input) => [input]),
  )('%j is refused', (input) => {
    expect(() => checkChanges(input)).toThrow(expect.objectContaining({ code: 'damaged' }))
  })

  test.each([[null], [{ data: [] }], [{ data: {}, ids: {} }], [{ data: {}, moves: [[['a']]] }]])(
    'the state %j is refused',
    (input) => {
      expect(() => checkState(input)).toThrow(expect.objectContaining({ code: 'damaged' }))
    },
  )

  test('20,000 levels, in a value or a path, meet the limit', () => {
    let deep = []
    for (let level = 0; level < 20_000; level++) deep = [deep]
    const limit = expect.objectContaining({ code: 'limit' })
    expect(() => checkState({ data: { deep } })).toThrow(limit)
    expect(() => checkChanges([{ op: 'set', path: ['a'], value: deep }])).toThrow(limit)
    expect(() => checkChanges([{ op: 'remove', path: Array(20_000).fill('a') }])).toThrow(limit)
  })

  test('hidden ids that do not fit their list are passed over', () => {
    const ids = [
      [['a'], ['x', 'x']],
      [['b'], ['x']],
      [['c', 3, 'd'], ['x']],
      [['__proto__'], ['polluted']],
    ]
    const document = new Document(checkState({ data: { a: [1, 2], b: [1, 2], c: 1 }, ids }))
    expect(whole(document)).toEqual(whole(of({ a: [1, 2], b: [1, 2], c: 1 })))
    expect('polluted' in {}).toBe(false)
  })
})
