import suite from 'json-patch-test-suite/tests.json'
import specSuite from 'json-patch-test-suite/spec_tests.json'
import { autorun, runInAction } from 'mobx'
import { applyPatch, clone, getSnapshot, onPatch, State, Store, update } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { editAtRandom, plain, seeded, startingTree } from '../random-edits.js'

class Holder extends Store.with({ doc: State.byVal }) {}
class Row extends Store.with({ n: State.byVal }) {}
class Table extends Store.with({
  title: State.alias('the/title', State.byVal),
  rows: State.byRefArray(Row),
  spare: State.byRefArray(Row),
  data: State.byVal,
  notes: State.byMap,
}) {}
const table = () =>
  new Table().fromJSON({ 'the/title': 'a', rows: [{ n: 0 }, { n: 1 }, { n: 2 }], data: { a: 1, b: [1] } })

/** RFC 6902 on plain JSON, with none of the library's code. */
function patched(json, patches) {
  const box = { doc: structuredClone(json) }
  const find = (pointer) => {
    const steps = `doc${pointer}`.split('/').map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
    const last = steps.pop()
    return [steps.reduce((value, step) => value[step], box), last]
  }
  const take = (pointer) => {
    const [holder, key] = find(pointer)
    expect(Object.hasOwn(holder, key)).toBe(true)
    const value = holder[key]
    if (Array.isArray(holder)) holder.splice(key, 1)
    else delete holder[key]
    return value
  }
  for (const patch of patches) {
    const taken = patch.op !== 'add' && take(patch.from ?? patch.path)
    if (patch.op === 'remove') continue
    const value = patch.op === 'move' ? taken : structuredClone(patch.value)
    const [holder, key] = find(patch.path)
    if (Array.isArray(holder)) holder.splice(key, 0, value)
    else Object.defineProperty(holder, key, { value, enumerable: true, configurable: true, writable: true })
  }
  return box.doc
}

test('patches rebuild a mirror, and inverses go back', () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = seeded(seed)
    const root = startingTree()
    const mirror = clone(root)
    let heard
    onPatch(root, (...args) => heard.push(args))
    for (let step = 0; step < 30; step++) {
      const before = plain(root)
      heard = []
      editAtRandom(root, random)
      expect(heard.length).toBeLessThan(2)
      const [patches = [], inverse = []] = heard[0] ?? []
      expect(patched(before, patches), `seed ${seed}`).toEqual(plain(root))
      expect(patched(plain(root), inverse), `seed ${seed}`).toEqual(before)
      applyPatch(mirror, patches)
      applyPatch(mirror, inverse)
      expect(plain(mirror), `seed ${seed}`).toEqual(before)
      applyPatch(mirror, JSON.parse(JSON.stringify(patches)))
      expect(plain(mirror), `seed ${seed}`).toEqual(plain(root))
    }
  }
})

describe('onPatch', () => {
  const patchesOf = (edit) => {
    const store = table()
    const listener = vi.fn()
    onPatch(store, listener)
    runInAction(() => edit(store))
    return listener.mock.calls
  }

  test('gives JSON names, the inverse and the origin', () => {
    expect(patchesOf((store) => (store.title = 'b'))).toEqual([
      [
        [{ op: 'replace', path: '/the~1title', value: 'b' }],
        [{ op: 'replace', path: '/the~1title', value: 'a' }],
        'local',
      ],
    ])
  })

  test.each([
    [
      'a filter',
      (store) => (store.rows = store.rows.filter((row) => row.n !== 1)),
      [{ op: 'remove', path: '/rows/1' }],
    ],
    [
      'a move',
      (store) => store.rows.push(store.rows.shift()),
      [{ op: 'move', from: '/rows/0', path: '/rows/2' }],
    ],
    [
      'an assigned item',
      (store) => (store.rows[1] = { n: 7 }),
      [{ op: 'replace', path: '/rows/1', value: { n: 7 } }],
    ],
    [
      'an update',
      (store) => update(store, 'data', (data) => void data.b.push(2)),
      [{ op: 'add', path: '/data/b/1', value: 2 }],
    ],
  ])('%s is the patch that it amounts to', (_name, edit, expected) => {
    expect(patchesOf(edit)[0][0]).toEqual(expected)
  })

  test('writes that cancel are no change set', () => {
    expect(patchesOf((store) => store.rows.push(store.rows.pop()))).toEqual([])
  })

  test('paths start at the store that is listened to', () => {
    const store = table()
    const listener = vi.fn()
    onPatch(store.rows[1], listener)
    store.rows[0].n = 5
    store.rows[1].n = 6
    expect(listener.mock.calls.map(([patches]) => patches)).toEqual([
      [{ op: 'replace', path: '/n', value: 6 }],
    ])
  })
})

describe('applyPatch', () => {
  const inField = (pointer) =>
    typeof pointer === 'string' && /^(\/|$)/.test(pointer) ? `/doc${pointer}` : pointer
  const cases = [...suite, ...specSuite].filter((each) => each.patch && !each.disabled)

  test.each(cases.map((each, index) => [each.comment ?? index, each]))('suite: %s', (_name, each) => {
    const holder = new Holder().fromJSON({ doc: each.doc })
    const patches = each.patch.map((patch) => ({
      ...patch,
      path: inField(patch.path),
      from: inField(patch.from),
    }))
    if (each.error)
      expect(() => applyPatch(holder, patches)).toThrow(expect.objectContaining({ code: 'patch' }))
    else applyPatch(holder, patches)
    if (each.error || 'expected' in each) expect(holder.doc).toEqual(each.error ? each.doc : each.expected)
  })

  test('a moved store is the same instance, and a copied one is not', () => {
    const store = table()
    const [first, second] = store.rows
    applyPatch(store, [
      { op: 'move', from: '/rows/0', path: '/spare/-' },
      { op: 'copy', from: '/rows/0', path: '/spare/-' },
      { op: 'test', path: '/spare', value: [{ n: 0 }, { n: 1 }] },
    ])
    expect(store.spare[0]).toBe(first)
    expect(store.spare[1]).not.toBe(second)
    expect(store.spare[1]).toBeInstanceOf(Row)
  })

  test.each([
    [{ op: 'replace', path: '/rows/2/n', value: 1 }, /does not exist/],
    [{ op: 'add', path: '/rows/9', value: {} }, /position 9 in a list of 2/],
    [{ op: 'add', path: '/rows/01', value: {} }, /needs a position/],
    [{ op: 'add', path: '/rows/0', value: 5 }, /Table\.rows\[0\]: must be an object/],
    [{ op: 'add', path: 'rows', value: [] }, /JSON pointer/],
    [{ op: 'add', path: '/title', value: 'x' }, /"title", which is no field/],
    [{ op: 'add', path: '/__proto__/polluted', value: 1 }, /no field/],
    [{ op: 'add', path: '/data/__proto__/polluted', value: 1 }, /does not exist/],
    [{ op: 'add', path: '/data/constructor/prototype/polluted', value: 1 }, /does not exist/],
    [{ op: 'add', path: '/notes/__proto__/polluted', value: 1 }, /does not exist/],
    [{ op: 'move', from: '/rows', path: '/rows/0' }, /into itself/],
    [{ op: 'test', path: '/rows/0/n', value: 0 }, /patch 2 \(test "\/rows\/0\/n"\) failed/],
    [{ op: 'remove', path: '' }, /whole store/],
    [null, /must be an object/],
  ])('%j fails half-way, changes nothing and wakes nobody', (bad, message) => {
    const store = table()
    const before = getSnapshot(store)
    const heard = vi.fn(() => [store.title, store.rows.length])
    autorun(heard)
    onPatch(store, heard)
    const good = [
      { op: 'replace', path: '/the~1title', value: 'b' },
      { op: 'remove', path: '/rows/0' },
    ]
    expect(() => applyPatch(store, [...good, bad])).toThrow(message)
    expect(getSnapshot(store)).toBe(before)
    expect(heard).toHaveBeenCalledTimes(1)
    expect({}.polluted).toBeUndefined()
  })
})
