import fc from 'fast-check'
import { autorun, observe } from 'mobx'
import { createHistory, getSnapshot, onPatch, State, Store, transact } from 'statekeep'
import { expect, test } from 'vitest'

// Long enough for a splice to turn the list into chunks, and to drop items from its view.
const LENGTH = 2600

class Item extends Store.with({ n: State.byNumberVal, note: State.byVal }) {}
class Shelf extends Store.with({ items: State.byRefArray(Item) }) {}

const range = (length, from = 0) => Array.from({ length }, (_item, index) => from + index)
const fill = () => Shelf.create({ items: range(LENGTH).map((n) => ({ n })) })
const text = (items) => Array.from(items, (item) => item?.n).join()

/** Each gives the same for a list and for an array. `at` may be negative or past the end. */
const READS = {
  index: (items, at) => [items[at]?.n, items.at(at)?.n, items.length],
  slice: (items, at) => [text(items.slice(at, at + 40)), text(items.slice(at, -2500))].join(),
  loop: (items) => text(items),
  has: (items, at) => at in items,
  own: (items, at) => Object.hasOwn(items, at),
  keys: (items) => Object.keys(items).length,
  indexOf: (items, at) => [items.indexOf(items[at]), items.indexOf(items[at], at + 1), items.indexOf({})],
  includes: (items, at) => items.includes(items[at]),
  findLast: (items, at) => items.findLastIndex(({ n }) => n < at),
  borrowed: (items) => text([].concat(items)),
  json: (items) => JSON.stringify(items).length,
}

const position = fc.integer({ min: -20, max: LENGTH + 20 })
const count = fc.oneof({ arbitrary: fc.nat(2), weight: 8 }, fc.nat(1200))
const step = fc.record({
  kind: fc.constantFrom('splice', 'splice', 'remove', 'move', 'assign', 'edit', 'fail', 'undo'),
  at: fc.oneof(position, fc.nat(3)),
  removed: count,
  added: count,
  read: fc.constantFrom(...Object.keys(READS), 'index', 'slice', 'index', 'slice'),
  readAt: position,
})

function follows(steps, withMobxArray) {
  const shelf = fill()
  const { items } = shelf
  const history = createHistory(shelf)
  let oracle = [...items]
  let next = LENGTH
  const make = (length) => range(length).map(() => Item.create({ n: next++ }))
  let path
  onPatch(shelf, (patches) => (path = patches[0].path))
  let window
  const stop = autorun(() => (window = text(items.slice(2000, 2010))))
  const heard = [...items]
  const hear = ({ index, newValue, removedCount = 1, added = [newValue] }) =>
    heard.splice(index, removedCount, ...added)
  if (withMobxArray) observe(items, hear)

  for (const { kind, at, removed, added, read, readAt } of steps) {
    const index = Math.abs(at) % (oracle.length || 1)
    const item = oracle[index]
    const fresh = make(added)
    if (kind === 'splice') {
      expect(text(items.splice(at, removed, ...fresh))).toBe(text(oracle.splice(at, removed, ...fresh)))
    } else if (kind === 'fail') {
      const failing = () => {
        items.splice(at, removed, ...fresh)
        throw new Error('no')
      }
      expect(() => transact(shelf, failing)).toThrow('no')
    } else if (kind === 'undo') {
      history.clear()
      items.splice(at, removed, ...fresh)
      history.undo()
    } else if (!item) continue
    else if (kind === 'remove') {
      expect(items.remove(item)).toBe(true)
      oracle.splice(index, 1)
    } else if (kind === 'move') {
      // For a moment the list has the store twice, and the first is the one to go.
      transact(
        shelf,
        () =>
          void (
            items.unshift(item),
            items.push(...items.splice(items.indexOf(item), 1)),
            items.splice(index, 1)
          ),
      )
      oracle = [...oracle.toSpliced(index, 1), item]
    } else if (kind === 'assign') {
      oracle[index] = items[index] = make(1)[0]
    } else {
      item.note = next++
      expect(path).toBe(`/items/${index}/note`)
    }
    expect(READS[read](items, readAt)).toEqual(READS[read](oracle, readAt))
    expect(window).toBe(text(oracle.slice(2000, 2010)))
  }
  stop()
  expect(text(getSnapshot(shelf).items)).toBe(text(oracle))
  expect(text(items.map((item) => item))).toBe(text(oracle))
  if (withMobxArray) expect(text(heard)).toBe(text(oracle))
}

test('a long list follows a plain array through splices anywhere', () => {
  const steps = fc.array(step, { maxLength: 25, size: 'max' })
  fc.assert(fc.property(steps, fc.boolean(), follows), { seed: 3, numRuns: 60 })
})

test.each(['forEach', 'findLast'])('%s meets the items that it would in an array that it splices', (name) => {
  const visit = (items) => {
    const met = []
    items[name]((item, index) => {
      met.push(item)
      if (item?.n % 3 === 0) items.splice(item.n % 2 ? index : 0, 1)
    })
    return [text(met), text(items)]
  }
  const { items } = fill()
  const expected = visit([...items])
  expect(visit(items)).toEqual(expected)
})

test('a long list that is assigned over keeps its items', () => {
  const shelf = fill()
  const old = shelf.items
  old.shift()
  shelf.items = []
  expect([old.length, old[2000].n, text(old)]).toEqual([LENGTH - 1, 2001, range(LENGTH - 1, 1).join()])
})
