import { assign, collectionOf, createDraft, onPatch, Store, types } from 'statekeep'
import { describe, expect, it } from 'vitest'

describe.each([
  ['a transformer', types.str.trim.toLower.primary, [' Ann', 'BO']],
  ['a number as text', types.int.primary, ['07', ' 8.0']],
  ['a moment in another zone', types.datetime.primary, ['2020-01-01T02:00:00+02:00', '2021-01-01T00:00Z']],
])('a primary key that is converted: %s', (_name, id, keys) => {
  class Item extends Store.with({ id, n: types.int }) {}
  const Root = Store.with({ all: collectionOf(Item), list: types.listOf(Item), one: types.objOf(Item) })
  const items = keys.map((key) => ({ id: key, n: 1 }))
  const json = { all: items, list: items, one: items[0] }
  const instancesOf = (root) => [...root.all, ...root.list, root.one]

  it('finds its store again, so that equal data notifies nobody', () => {
    const root = new Root().fromJSON(json)
    const patches = []
    onPatch(root, (each) => patches.push(...each))
    root.fromJSON(json)
    assign(root, json)
    root.all.upsert(items[1])
    expect(patches).toEqual([])
  })

  it('keeps its store through a move and an edit', () => {
    const root = new Root().fromJSON(json)
    const before = instancesOf(root)
    const edited = items.map((item) => ({ ...item, n: 2 })).reverse()
    root.fromJSON({ all: edited, list: edited, one: edited[1] })
    expect(instancesOf(root).map((each) => before.indexOf(each))).toEqual([1, 0, 3, 2, 4])
    expect(before.map(({ n }) => n)).toEqual([2, 2, 2, 2, 2])
  })
})

it('names the place of a key that cannot be converted', () => {
  const refuse = (text) => JSON.parse(text)
  const Root = Store.with({ list: types.listOf(Store.with({ id: types.str.transform(refuse).primary })) })
  const root = new Root().fromJSON({ list: [{ id: '"a"' }] })
  expect(() => root.fromJSON({ list: [{ id: '{' }] })).toThrow(/list\[0\]\.id/)
  expect(root.toJSON()).toEqual({ list: [{ id: 'a' }] })
})

it('tells input for one record from the stored key of another', () => {
  class Row extends Store.with({ line: types.int.add(1).primary, text: types.str }) {}
  const json = { rows: [{ line: 0 }, { line: 1 }] }
  const root = new (Store.with({ rows: collectionOf(Row) }))().fromJSON(json)
  const [first, second] = root.fromJSON(json).rows
  expect(root.rows.upsert({ line: 1 })).toBe(second)
  const draft = createDraft(root)
  draft.value.rows.get(1).text = 'edited'
  draft.commit()
  expect([first.line, first.text, root.rows.size]).toEqual([1, 'edited', 2])
})

it('tidies the id in a link as the key is tidied, and leaves a stored key alone', () => {
  const linkedBy = (id, given, link) => {
    const Item = Store.with({ id })
    const Root = Store.with({ items: collectionOf(Item), pick: types.objOf(Item).linkTo })
    return new Root().fromJSON({ items: [{ id: given }], pick: link }).pick?.id
  }
  expect(linkedBy(types.str.trim.toLower.primary, 'Ann', 'ANN ')).toBe('ann')
  expect(linkedBy(types.int.add(1).primary, 1, 2)).toBe(2)
})

it('finds a date key by its ISO text, and loads equal links to it without a change', () => {
  const Item = Store.with({ at: types.datetime.primary })
  const Root = Store.with({ items: collectionOf(Item), picks: types.listOf(Item).linkTo })
  const at = '2020-01-01T00:00:00.000Z'
  const json = { items: [{ at }], picks: [at] }
  const root = new Root().fromJSON(json)
  const patches = []
  onPatch(root, (each) => patches.push(...each))
  root.fromJSON(json)
  expect([root.items.get(at).at, patches]).toEqual([new Date(at), []])
})
