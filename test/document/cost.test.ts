import fc from 'fast-check'
import { expect, test } from 'vitest'
import { diffValues, inherit, inheritIds } from '../../src/document/diff.js'
import { idsOf } from '../../src/document/identity.js'
import { Document } from '../../src/document/index.js'
import { Part } from '../../src/document/part.js'

const range = (count, make) => Array.from({ length: count }, (_, n) => make(n))

/** How many parts can be reached from an object. */
function countParts(top) {
  const found = new Set([top])
  for (const each of found) {
    const values = each instanceof Map ? each.values() : Object.values(each)
    for (const value of values) if (typeof value === 'object' && value !== null) found.add(value)
  }
  return [...found].filter((each) => each instanceof Part).length
}

test('an edit makes parts only near its path, and closing frees all but those that have moved', () => {
  const document = new Document({ data: { rows: range(2000, (id) => ({ id, n: 0 })), done: [] } })
  const edit = (id) => document.apply([{ op: 'set', path: ['rows', `${id}`, 'n'], value: 1 }])
  edit(1000)
  expect(countParts(document)).toBeLessThan(10)
  expect(document.shouldCloseParts).toBe(false)

  document.apply([{ op: 'move', from: ['rows', '7'], path: ['done', '7'] }])
  const moved = document.at(['done', '7'])
  range(2000, edit)
  expect(document.shouldCloseParts).toBe(true)
  document.closeParts()
  expect(countParts(document)).toBe(4)
  expect(document.shouldCloseParts).toBe(false)
  expect(document.find(['rows', '7'])).toBe(moved)
  expect(document.data).toEqual({
    rows: range(2000, (id) => ({ id, n: 1 })).toSpliced(7, 1),
    done: [{ id: 7, n: 1 }],
  })
})

test('a long list keeps the order that an array does, whenever it is closed', () => {
  const step = fc.tuple(fc.constantFrom('insert', 'remove', 'move', 'close'), fc.nat(), fc.nat())
  const property = fc.property(fc.array(step, { maxLength: 20, size: 'max' }), (steps) => {
    // One id is there twice.
    const document = new Document({ data: { rows: range(25, (n) => ({ id: n % 24 })) } })
    const ids = [...idsOf(document.data.rows)]
    for (const [count, [op, from, to]] of steps.entries()) {
      if (op === 'close') {
        document.closeParts()
        continue
      }
      const [id] = op === 'insert' ? [`new ${count}`] : ids.splice(from % ids.length, 1)
      const position = to % (ids.length + 1)
      document.apply([{ op, path: ['rows', id], value: {}, after: ids[position - 1] ?? null }])
      if (op !== 'remove') ids.splice(position, 0, id)
    }
    const rows = document.at(['rows'])
    expect(idsOf(rows.json())).toEqual(ids)
    expect(rows.list().map((part) => part.previous?.key)).toEqual([undefined, ...ids.slice(0, -1)])
    expect(rows.size).toBe(ids.length)
  })
  fc.assert(property, { seed: 1, numRuns: 200 })
})

test('passing over the ends of an edited list changes neither its ids nor its diff', () => {
  const item = fc.constantFrom(1, 2, 3, { n: 1 }, { n: 2 }, { id: 'a' }, { id: 'a', n: 1 }, { id: 'b' })
  const items = fc.array(item, { maxLength: 3 })
  const property = fc.property(items, items, items, items, (head, removed, added, tail) => {
    const before = [...head, ...removed, ...tail]
    const after = structuredClone([...head, ...added, ...tail])
    const known = (id) => (idsOf(before).includes(id) || /^[ab](~|$)/.test(id) ? id : 'new')
    const inherited = inherit(before, after)
    const paired = inheritIds(before, after, (each) => each.id ?? 'new', [], true)
    expect(inherited).toEqual(after)
    expect(idsOf(inherited).map(known)).toEqual(paired.map(known))

    const [trimmed, whole] = [[], []]
    diffValues(before, inherited, [], trimmed)
    diffValues(before, inherited, [], whole, {})
    expect(trimmed).toEqual(whole)
  })
  fc.assert(property, { seed: 1, numRuns: 1000 })
})
