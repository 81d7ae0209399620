// Behaviour that some supported version of MobX would get wrong by itself. `test:versions` runs it on each.
import { autorun, runInAction } from 'mobx'
import { collectionOf, Store, types } from 'statekeep'
import { expect, onTestFinished, test } from 'vitest'
import { isEqualCopy } from '../../src/db/links/equal-copy.js'
import { KeyAtoms } from '../../src/db/table/key-atoms.js'

function record(read) {
  const seen = []
  onTestFinished(autorun(() => void seen.push(read())))
  return seen
}

const Post = Store.with({ tags: types.setOf(types.str) })

test('the readers of a set hear of each kind of write', () => {
  const { tags } = Post.create({ tags: ['a'] })
  const seen = record(() => [...tags].join())
  tags.add('b')
  tags.delete('a')
  tags.replace(['c', 'b'])
  tags.clear()
  expect(seen).toEqual(['a', 'a,b', 'b', 'c,b', ''])
})

test('a reaction that takes a set and does not look inside is left alone', () => {
  const post = Post.create({ tags: ['a'] })
  const seen = record(() => post.tags)
  post.tags.add('b')
  expect(seen).toHaveLength(1)
})

test('a query that a getter first asks after a write is kept live, and let go', () => {
  const Row = Store.with({ id: types.int.primary, group: types.int })
  let checks = 0
  const inGroup = [0, 1].map((group) => (row) => {
    checks++
    return row.group === group
  })
  class Table extends Store.with({ rows: collectionOf(Row), shown: types.int.default(0) }) {
    get count() {
      return this.rows.find(inGroup[this.shown]).count()
    }
  }
  const table = Table.create({ rows: Array.from({ length: 100 }, (_, id) => ({ id, group: 0 })) })
  const seen = []
  const stop = autorun(() => void seen.push(table.count))
  table.shown = 1
  checks = 0
  table.rows.get(7).group = 1
  table.rows.get(8).group = 1
  expect([seen, checks]).toEqual([[100, 0, 1, 2], 2])

  stop()
  checks = 0
  expect([table.count, checks]).toEqual([2, 100])
})

test('the atom of a key that a getter first reads after a write is dropped with its last reader', () => {
  const atoms = new KeyAtoms()
  class Cursor extends Store.with({ key: types.str.default('a') }) {
    get current() {
      atoms.observe(this.key)
      return this.key
    }
  }
  const cursor = new Cursor()
  const stop = autorun(() => void cursor.current)
  runInAction(() => (cursor.key = 'b'))
  expect([...atoms.keys()]).toEqual(['b'])
  stop()
  expect(atoms.size).toBe(0)
})

test('a copy is compared through dates, maps, sets and cycles', () => {
  const make = (changes = {}) => {
    const value = { at: new Date(1), tags: new Set(['a']), marks: new Map([['a', [1]]]), ...changes }
    return Object.assign(value, { self: value })
  }
  expect(isEqualCopy(make(), make())).toBe(true)
  const changes = [{ at: new Date(2) }, { tags: ['a'] }, { marks: new Map([['a', [2]]]) }, { extra: 1 }]
  expect(changes.filter((change) => isEqualCopy(make(), make(change)))).toEqual([])
  expect(isEqualCopy(undefined, make())).toBe(false)
})
