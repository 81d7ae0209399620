import fc from 'fast-check'
import { getSnapshot, State, Store, transact, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { pair } from './network.js'

class Circle extends Store.with({ kind: State.byVal, size: State.byVal }) {}
class Square extends Store.with({ kind: State.byVal, size: State.byVal }) {}
const shapeFor = ({ kind }) => (kind === 'circle' ? Circle : Square)
class Disc extends Store.with({ kind: types.literal('circle'), size: types.int }) {}
class Tile extends Store.with({ kind: types.literal('square'), size: types.int }) {}
const circle = { kind: 'circle', size: 1 }
const codes = (replica) => [...new Set(replica.problems.map(({ code }) => code))]

describe.each([
  ['a custom ref', State.byCustomRef(shapeFor), circle, (held) => held],
  ['a list of custom refs', State.byCustomRefArray(shapeFor), [circle], (held) => held[0]],
  ['a union', types.union([Disc, Tile]), circle, (held) => held],
  ['a map of unions', types.dictOf(types.union([Disc, Tile])), { a: circle }, (held) => held.get('a')],
  ['a union of lists', types.union([types.listOf(Disc), types.listOf(Tile)]), [circle], (held) => held[0]],
])('in %s', (_, held, json, find) => {
  test.each(['square', 'blob'])(
    'the deciding value %s is reported and not stored, and all else is',
    (kind) => {
      const { network, one, two, a, b } = pair(Store.with({ held }), { held: json })
      const [shape, theirs] = [find(a.held), find(b.held)]
      transact(a, () => Object.assign(shape, { kind, size: 2 }))
      shape.size = 3
      one.send()
      two.receive()
      expect([codes(one), one.binding.problems.unsavedError?.code]).toEqual([['wrongClass'], 'wrongClass'])
      expect(find(b.held)).toBe(theirs)
      expect(getSnapshot(theirs)).toEqual({ kind: 'circle', size: 3 })

      shape.kind = 'circle'
      network.settle()
      expect([one.binding.problems.unsavedError, codes(two)]).toEqual([undefined, []])
    },
  )
})

describe('with two deciding values, one of them in a nested store', () => {
  class Style extends Store.with({ level: types.int }) {}
  const fields = { rank: types.int, style: types.objOf(Style), text: types.str }
  class Low extends Store.with(fields) {}
  class High extends Store.with(fields) {}
  const classFor = (json) => (json.rank + json.style.level > 2 ? High : Low)
  const Page = Store.with({ block: State.byCustomRef(classFor) })
  const json = { block: { rank: 0, style: { level: 0 }, text: '' } }

  test('an edit that was held back is stored once another mends the class', () => {
    const { network, a } = pair(Page, json)
    a.block.style.level = 3
    expect(network.open().store.block.style.level).toBe(0)
    a.block.rank = -1
    expect(network.settle().block).toEqual({ rank: -1, style: { level: 3 }, text: '' })
  })

  test('edits that change the class only together change it in every tab', () => {
    const { network, a, b } = pair(Page, json)
    a.block.rank = 2
    b.block.style.level = 2
    network.settle()
    expect([a, b].map(({ block }) => block instanceof High)).toEqual([true, true])
  })

  test('after any edits, every tab shows the class that a reload does', () => {
    const step = fc.tuple(fc.nat(1), fc.constantFrom('rank', 'level', 'text', 'send', 'receive'), fc.nat(3))
    const property = fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
      const { network, one, two } = pair(Page, json)
      for (const [tab, action, value] of steps) {
        const replica = [one, two][tab]
        const { block } = replica.store
        if (action === 'level') block.style.level = value
        else if (action === 'rank') block.rank = value
        else if (action === 'text') block.text = `${value}`
        else replica[action]()
      }
      for (const replica of [one, two]) replica.send()
      const { block } = network.open().store
      for (const { store, binding } of [one.receive(), two.receive()]) {
        expect(store.block.constructor).toBe(block.constructor)
        if (!binding.problems.unsavedError) expect(getSnapshot(store.block)).toEqual(getSnapshot(block))
      }
    })
    fc.assert(property, { seed: 3, numRuns: 200 })
  })
})

describe('a class that its owner decides', () => {
  const byMode = (_, owner) => (owner.mode === 'round' ? Circle : Square)
  const Canvas = Store.with({
    mode: State.byVal,
    shape: State.byCustomRef(byMode),
    shapes: State.byCustomRefArray(byMode),
  })
  const json = { mode: 'round', shape: circle, shapes: [circle] }

  test('follows the owner in every tab', () => {
    const { network, a, b } = pair(Canvas, json)
    a.mode = 'angular'
    network.settle()
    expect(
      [a.shape, a.shapes[0], b.shape, b.shapes[0]].filter((each) => each instanceof Square),
    ).toHaveLength(4)
  })

  test('may be put in place before the owner is changed', () => {
    const { network, a } = pair(Canvas, json)
    a.shape = new Square().fromJSON({ kind: 'square', size: 5 })
    a.mode = 'angular'
    expect(network.settle().shape).toEqual({ kind: 'square', size: 5 })
  })
})

test('edits of a store that could not be stored do not land on the one before it', () => {
  const { network, one, a } = pair(Store.with({ shape: State.byCustomRef(shapeFor) }), { shape: circle })
  a.shape = new Square().fromJSON({ kind: 'circle', size: 5 })
  a.shape.size = 6
  one.send()
  expect(network.fold().data.shape).toEqual(circle)
  a.shape.kind = 'square'
  expect(network.settle().shape).toEqual({ kind: 'square', size: 6 })
})

test('a store that is moved to where it loads as another class becomes that in every tab', () => {
  const Canvas = Store.with({
    any: State.byCustomRefArray(shapeFor),
    squares: State.byCustomRefArray(() => Square),
  })
  const { network, a, b } = pair(Canvas, { any: [circle] })
  transact(a, () => a.squares.push(a.any.pop()))
  network.settle()
  expect([a, b].map(({ squares }) => squares[0] instanceof Square)).toEqual([true, true])
})
