import fc from 'fast-check'
import { autorun, runInAction } from 'mobx'
import {
  applySnapshot,
  clone,
  getParent,
  getSnapshot,
  ObservableArray,
  ObservableMap,
  State,
  Store,
} from 'statekeep'
import { describe, expect, test, vi } from 'vitest'

class Row extends Store.with({ n: State.byNumberVal }) {}
class Extended extends Store {
  @State.byVal accessor title = 'new'
  @State.alias('is_done') @State.byBooleanVal accessor done
  @State.byRefArray(Row) accessor rows
  @State.byMap accessor notes
}
@Store
class Decorated {
  @State.byVal title = 'new'
  @State.byBooleanVal @State.alias('is_done') done
  @State.byRefArray(Row) rows
  @State.byMap notes
}
class Inferred extends Store.with({
  title: State.byVal,
  done: State.alias('is_done', State.byBooleanVal),
  rows: State.byRefArray(Row),
  notes: State.byMap,
}) {}
const json = { title: 'a', is_done: true, rows: [{ n: 1 }, { n: 2 }], notes: { k: 'v' } }

describe.each([Extended, Decorated, Inferred])('$name', (Board) => {
  test('hydrates into instances and observable containers', () => {
    const board = new Board().fromJSON(JSON.stringify(json))
    expect(board.rows).toBeInstanceOf(ObservableArray)
    expect(board.notes).toBeInstanceOf(ObservableMap)
    expect(board.rows[0]).toBeInstanceOf(Row)
    expect(getParent(board.rows[0])).toBe(board)
    expect(board.toJSON()).toEqual(json)
    expect(board.fromJSON({}).toJSON()).toEqual(new Board().toJSON())
  })

  test('equal data and failed calls change nothing and wake nobody', () => {
    const board = new Board().fromJSON(json)
    const before = getSnapshot(board)
    const read = vi.fn(() => [board.title, board.rows.map((row) => row.n), board.notes.get('k')])
    autorun(read)
    board.fromJSON(json)
    expect(() => board.fromJSON({ title: 'b', rows: [{ n: 9 }, 5] })).toThrow(/rows\[1\]: must be an object/)
    expect(() => board.fromJSON('{')).toThrow(/not valid JSON/)
    expect(() => board.fromJSON([])).toThrow(/must be an object/)
    expect(() => board.rows.push(board.rows[0])).toThrow(/already has a parent/)
    expect(getSnapshot(board)).toBe(before)
    expect(read).toHaveBeenCalledTimes(1)
    runInAction(() => ([board.rows[0], board.rows[1]] = [board.rows[1], board.rows[0]]))
    expect(read).toHaveLastReturnedWith(['a', [2, 1], 'v'])
  })

  test('JSON and snapshots round-trip', () => {
    const boards = fc.record({
      title: fc.string(),
      is_done: fc.boolean(),
      rows: fc.array(fc.record({ n: fc.integer() })),
      notes: fc.dictionary(fc.string(), fc.string()),
    })
    const reused = new Board()
    const holds = (input) => {
      const board = new Board().fromJSON(input)
      expect(board.toJSON()).toEqual(input)
      applySnapshot(reused, getSnapshot(clone(board)))
      expect(getSnapshot(reused)).toEqual(input)
    }
    fc.assert(fc.property(boards, holds), { seed: 1 })
  })

  test('__proto__ is an ordinary key', () => {
    const board = new Board().fromJSON('{"notes":{"__proto__":{"x":1}}}')
    expect(JSON.stringify(getSnapshot(board).notes)).toBe('{"__proto__":{"x":1}}')
  })
})

test('20,000 levels and a cycle are refused with code limit', () => {
  class Chain extends Store.with({ next: State.byOptionalRef(() => Chain) }) {}
  let deep = {}
  for (let level = 0; level < 20_000; level++) deep = { next: deep }
  const cycle = {}
  cycle.next = cycle
  for (const input of [deep, cycle]) {
    expect(() => new Chain().fromJSON(input)).toThrow(expect.objectContaining({ code: 'limit' }))
  }
})
