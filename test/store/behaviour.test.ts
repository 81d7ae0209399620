import { autorun } from 'mobx'
import { applySnapshot, clone, getParent, getRoot, getSnapshot, State, Store } from 'statekeep'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { action, computed } from '../support/mobx.js'

class Leaf extends Store.with({ n: State.byVal }) {}
class Tree extends Store.with({
  data: State.byVal,
  size: State.byNumberVal,
  tags: State.byArray,
  notes: State.byMap,
  one: State.byOptionalRef(Leaf),
  many: State.byRefArray(Leaf),
}) {}

afterEach(() => vi.restoreAllMocks())

describe('classes', () => {
  test('a subclass adds and overrides fields without touching its base', () => {
    class Base extends Store {
      @State.byVal accessor kind = 'base'
      @State.byVal accessor size = '1'
    }
    class Derived extends Base {
      @State.byNumberVal accessor size = 2
      @State.byArray accessor tags
    }
    class Wider extends Derived.with({ extra: State.byBooleanVal }) {}
    expect(new Wider().fromJSON({ size: '7' }).toJSON()).toEqual({
      kind: 'base',
      size: 7,
      tags: [],
      extra: false,
    })
    expect(new Derived().size).toBe(2)
    expect(new Base().fromJSON({ size: '7', tags: [1] }).toJSON()).toEqual({ kind: 'base', size: '7' })
  })

  test('@Store keeps another base, the arguments and undeclared properties', () => {
    @Store
    class Failure extends Error {
      @State.byVal code
      #secret = 1
      local = 2
      reveal() {
        return this.#secret + this.local
      }
    }
    const failure = new Failure('broken').fromJSON({ code: 7, local: 9 })
    expect(failure).toBeInstanceOf(Error)
    expect([failure.message, failure.reveal(), JSON.stringify(failure)]).toEqual(['broken', 3, '{"code":7}'])
  })

  test('a field may be called errors, set or parent', () => {
    const Odd = Store.with({ errors: State.byVal, set: State.byVal, parent: State.byVal })
    expect(new Odd().fromJSON({ errors: 1, set: 2, parent: 3 }).toJSON()).toEqual({
      errors: 1,
      set: 2,
      parent: 3,
    })
  })

  test("methods batch and track, getters are cached, and MobX's decorators work", () => {
    const computes = vi.fn()
    class Pair extends Store {
      @State.byVal accessor a = 1
      @State.byVal accessor b = 1
      get sum() {
        computes()
        return this.a + this.b
      }
      @computed get product() {
        return this.a * this.b
      }
      describe() {
        return `${this.sum} ${this.sum} ${this.product}`
      }
      grow() {
        this.a++
        this.b++
      }
      @action shrink() {
        this.a--
        this.b--
      }
    }
    const pair = new Pair()
    const seen = []
    autorun(() => seen.push(pair.describe()))
    pair.grow()
    pair.shrink()
    expect(seen).toEqual(['2 2 1', '4 4 4', '2 2 1'])
    expect(computes).toHaveBeenCalledTimes(3)
  })
})

describe('writes', () => {
  test('outside an action they print no warning, and a reaction sees a current snapshot', () => {
    const warn = vi.spyOn(console, 'warn')
    const tree = new Tree()
    const seen = []
    autorun(() => seen.push([tree.tags.length + tree.notes.size, getSnapshot(tree)]))
    tree.tags.push('a')
    tree.notes.set('k', 1)
    expect(seen.map(([count, json]) => [count, json.tags.length + Object.keys(json.notes).length])).toEqual([
      [0, 0],
      [1, 1],
      [2, 2],
    ])
    expect(warn).not.toHaveBeenCalled()
  })

  test('a store has one parent, and may move', () => {
    const tree = new Tree().fromJSON({ many: [{ n: 1 }] })
    const [leaf] = tree.many
    expect(() => (tree.one = leaf)).toThrow(
      /Tree\.many\[0\]\. Remove it there first, add a clone\(\) of it, or link/,
    )
    tree.one = tree.many.pop()
    expect(getRoot(leaf)).toBe(tree)
    tree.one = { n: 2 }
    expect(tree.one).toBeInstanceOf(Leaf)
    expect(getParent(leaf)).toBeUndefined()
  })

  test('a change made in place is warned of, by field', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const tree = new Tree().fromJSON({ data: { x: 1 } })
    tree.data.x = 2
    tree.toJSON()
    expect(warn.mock.calls).toEqual([[expect.stringContaining('Tree.data was changed in place')]])
  })
})

describe('snapshots', () => {
  test('are frozen, and share what has not changed', () => {
    const tree = new Tree().fromJSON({ many: [{ n: 1 }, { n: 2 }], data: { deep: [1] } })
    const before = getSnapshot(tree)
    tree.many[1].n = 3
    const after = getSnapshot(tree)
    expect([after, after.many, after.many[1], after.data.deep].every(Object.isFrozen)).toBe(true)
    expect([after.many[0] === before.many[0], after.data === before.data, before.many[1].n]).toEqual([
      true,
      true,
      2,
    ])
  })

  test.each([NaN, Infinity, -Infinity])('%d survives as JSON text', (size) => {
    const tree = new Tree()
    applySnapshot(tree, JSON.parse(JSON.stringify(getSnapshot(Object.assign(new Tree(), { size })))))
    expect(clone(tree).size).toBe(size)
  })

  test.each([new Date(0), new Map(), () => {}, 1n])('%o in a plain value is reported by path', (value) => {
    const tree = Object.assign(new Tree(), { data: { list: [value] } })
    expect(() => getSnapshot(tree)).toThrow(/^Tree\.data\.list\[0\]: holds .*, which JSON cannot carry/)
  })
})

describe('fromJSON', () => {
  const text = '{"data":"é😀"}'
  const utf16 = (bom) => Buffer.from(bom + text, 'utf16le')

  test.each([
    Buffer.from(text),
    Buffer.from(`\uFEFF${text}`),
    utf16(''),
    utf16('\uFEFF'),
    utf16('').swap16(),
    utf16('\uFEFF').swap16(),
  ])('reads bytes, form %#', (bytes) => {
    expect(new Tree().fromJSON(bytes).data).toBe('é😀')
  })

  test('names the encoding of bytes that it cannot read', () => {
    expect(() => new Tree().fromJSON(Buffer.from('{"data":"é"}', 'latin1'))).toThrow(/encoding|UTF-8/)
  })

  test('keeps instances, and neither changes nor freezes its input', () => {
    const tree = new Tree().fromJSON({ many: [{ n: 1 }], one: { n: 1 } })
    const { many, one, notes } = tree
    const [leaf] = many
    const input = { many: [{ n: 2 }], one: { n: 2 }, data: { deep: {} }, notes: { k: 1 } }
    getSnapshot(tree.fromJSON(input))
    expect([tree.many === many, tree.many[0] === leaf, tree.one === one, tree.notes === notes]).not.toContain(
      false,
    )
    expect([leaf.n, Object.isFrozen(input.data.deep)]).toEqual([2, false])
  })
})
