import { autorun, observable, runInAction } from 'mobx'
import { getSnapshot, onPatch, onSnapshot, State, Store, transact } from 'statekeep'
import { afterEach, describe, expect, test, vi } from 'vitest'

class Item extends Store.with({ n: State.byVal }) {}
class Cart extends Store.with({ total: State.byVal, items: State.byRefArray(Item) }) {
  add(n) {
    this.items.push({ n })
    this.total = n
  }
}

afterEach(() => vi.restoreAllMocks())

function watched() {
  const cart = new Cart()
  const totals = []
  const stop = onSnapshot(cart, (snapshot) => totals.push(snapshot.total))
  return { cart, totals, stop }
}

test('a method is one change set, and each write outside one is its own', () => {
  const { cart, totals, stop } = watched()
  cart.add(1)
  cart.total = 2
  cart.total = 2
  cart.items.pop()
  stop()
  cart.total = 3
  expect(totals).toEqual([1, 2, 2])
})

test('a listener that joins inside a batch hears only what follows', () => {
  const { cart } = watched()
  const late = vi.fn()
  runInAction(() => {
    cart.add(1)
    onPatch(cart, late)
    cart.total = 5
  })
  expect(late.mock.calls.map(([patches, inverse]) => [patches, inverse[0].value])).toEqual([
    [[{ op: 'replace', path: '/total', value: 5 }], 1],
  ])
})

test('a listener that throws stops no other', () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  const cart = new Cart()
  const after = vi.fn()
  onPatch(cart, () => {
    throw new Error('broken listener')
  })
  onPatch(cart, after)
  cart.add(1)
  cart.add(2)
  expect(after).toHaveBeenCalledTimes(2)
  expect(logged.mock.calls.map(([error]) => error.message)).toEqual(['broken listener', 'broken listener'])
})

test("a listener's own write is the next change set, for every listener in the same order", () => {
  const cart = new Cart()
  onPatch(cart, () => cart.total === 1 && (cart.total = 2))
  const values = []
  onPatch(cart, ([patch]) => values.push(patch.value))
  cart.total = 1
  expect(values).toEqual([1, 2])
})

test('the stream outlives reactions that loop for ever', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
  const { cart, totals } = watched()
  const turns = observable.box(0)
  const stop = autorun(() => {
    const turn = turns.get()
    runInAction(() => [(cart.total = turn), turns.set(turn + 1)])
  })
  stop()
  await Promise.resolve()
  cart.total = 'after'
  expect(totals.at(-1)).toBe('after')
})

describe('transact', () => {
  const fail = () => {
    throw new Error('no')
  }

  test('a throw takes back every write, and nobody sees them', () => {
    const { cart, totals } = watched()
    cart.add(1)
    const [before, item] = [getSnapshot(cart), cart.items[0]]
    const read = vi.fn(() => [cart.total, cart.items.length])
    autorun(read)
    expect(() => transact(cart, () => [cart.items.pop(), cart.add(2), cart.add(3), fail()])).toThrow('no')
    expect(getSnapshot(cart)).toBe(before)
    expect(cart.items[0]).toBe(item)
    expect(totals).toEqual([1])
    expect(new Set(read.mock.results.map(({ value }) => String(value)))).toEqual(new Set(['1,1']))
  })

  test('a caught inner failure takes back only the inner writes', () => {
    const { cart, totals } = watched()
    const result = transact(cart, () => {
      cart.add(1)
      expect(() => transact(cart, () => [cart.add(2), fail()])).toThrow('no')
      return cart.items.length
    })
    expect([result, totals]).toEqual([1, [1]])
  })

  test('getters are current inside it, and after it fails', () => {
    class Priced extends Cart {
      get double() {
        return this.total * 2
      }
    }
    const cart = new Priced().fromJSON({ total: 1 })
    const seen = []
    autorun(() => seen.push(cart.double))
    expect(() =>
      transact(cart, () => [(cart.total = 5), seen.push(`inside ${cart.double}`), fail()]),
    ).toThrow('no')
    expect([new Set(seen), cart.double]).toEqual([new Set([2, 'inside 10']), 2])
  })

  test('an async function is refused', () => {
    const { cart } = watched()
    expect(() => transact(cart, async () => cart.add(1))).toThrow(/cannot span an await/)
    expect(cart.items).toHaveLength(0)
  })
})
