import fc from 'fast-check'
import { createHistory, Store, transact, types } from 'statekeep'
import { expect, it } from 'vitest'
import { watch } from '../db/library.js'

it.each([
  ['numbers', types.int, (n) => n],
  ['dates', types.datetime, (n) => new Date(n)],
])('a set of %s, its readers and its JSON follow a plain Set', (_name, item, valueOf) => {
  const step = fc.tuple(fc.constantFrom('add', 'add', 'delete', 'delete', 'undone', 'failed'), fc.nat(9))
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const store = new (Store.with({ set: types.setOf(item) }))()
    const history = createHistory(store)
    const plain = new Set()
    const seen = watch(() => Array.from(store.set, Number))
    for (const [op, n] of steps) {
      const remove = () => store.set.delete(valueOf(n))
      if (op === 'add') {
        store.set.add(valueOf(n))
        plain.add(n)
      } else if (op === 'delete') expect(remove()).toBe(plain.delete(n))
      else if (op === 'failed')
        expect(() => transact(store, () => (remove(), JSON.parse('{')))).toThrow(SyntaxError)
      else if (remove()) history.undo()
      expect(seen.at(-1)).toEqual([...plain])
      expect(store.toJSON().set.map((each) => +new Date(each))).toEqual([...plain])
    }
  })
  fc.assert(property, { seed: 1, numRuns: 100 })
})
