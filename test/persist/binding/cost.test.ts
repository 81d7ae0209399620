import { collectionOf, State, Store, transact, types, update } from 'statekeep'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { Loading } from '../../../src/persist/binding/loading.js'
import { Part } from '../../../src/document/part.js'
import { Writing } from '../../../src/store/writing.js'
import { pair } from './network.js'

const SIZE = 3000

class Plain extends Store.with({ title: types.str, tags: types.listOf(types.str) }) {}
class Keyed extends Plain.with({ id: types.id }) {}
class App extends Store.with({
  plain: types.listOf(Plain),
  other: types.listOf(Plain),
  keyed: collectionOf(Keyed),
  numbers: State.byArray,
  named: types.dictOf(Plain),
  prefs: State.byVal,
}) {}

const many = (make) => Array.from({ length: SIZE }, (_, index) => make(index))

describe(`in ${SIZE} records`, () => {
  const { a, b, one, two } = pair(App, {
    plain: many(() => ({ title: 'same', tags: ['x'] })),
    other: [{}],
    keyed: many((id) => ({ id })),
    numbers: many((n) => n % 2),
    named: Object.fromEntries(many((n) => [`key${n}`, {}])),
    prefs: { open: false },
  })
  afterEach(() => vi.restoreAllMocks())

  test.each([
    ['editing a record with no key', (n) => (a.plain[1000 + n].title = 'edited')],
    ['inserting one', () => a.plain.splice(1500, 0, { title: 'new' })],
    ['filtering one out', () => (a.plain = a.plain.filter((_, index) => index !== 700))],
    ['moving one to the end', () => transact(a, () => a.plain.push(a.plain.shift()))],
    ['moving one to another list', () => transact(a, () => a.other.push(a.plain.pop()))],
    ['editing a record in a collection', (n) => a.keyed.get(`${n}`).tags.push('x')],
    ['adding one', () => a.keyed.add({})],
    ['deleting one', (n) => a.keyed.delete(`${100 + n}`)],
    ['pushing a number', () => a.numbers.push(1)],
    ['setting a map key', (n) => a.named.set(`key${n}`, { title: 'x' })],
    ['an update()', () => update(a, 'prefs', (prefs) => void (prefs.open = !prefs.open))],
  ])('%s writes under 1 kB, and reads or writes no other record in either tab', (_, edit) => {
    const share = (n) => {
      edit(n)
      const text = JSON.stringify(one.unsent)
      one.send().receive()
      two.receive()
      return text
    }
    // The first edit of a list builds its table of ids.
    share(0)
    const spies = [
      vi.spyOn(Loading.prototype, 'value'),
      vi.spyOn(Writing.prototype, 'snapshotAt'),
      vi.spyOn(Part.prototype, 'json'),
    ]
    const text = share(1)
    expect(text).toMatch(/"op"/)
    expect(text.length).toBeLessThan(1000)
    for (const spy of spies) expect(spy.mock.calls.length).toBeLessThan(30)
    vi.restoreAllMocks()
    expect(JSON.stringify(b)).toBe(JSON.stringify(a))
  })
})

test('both tabs close the parts of edited records, but not while a change set is pending', () => {
  const { a, b, one, two } = pair(App, { keyed: many((id) => ({ id })) })
  const isOpen = ({ binding }) => binding.document.at(['keyed', '5']).first !== undefined
  transact(a, () => many((id) => (a.keyed.get(`${id}`).title = 'edited')))
  one.receive()
  expect(isOpen(one)).toBe(true)
  one.send().receive()
  two.receive()
  expect([isOpen(one), isOpen(two)]).toEqual([false, false])

  const record = b.keyed.get('5')
  a.keyed.get('5').title = 'again'
  one.send().receive()
  two.receive()
  expect(record.title).toBe('again')
})

test.each([
  ['one key', (prefs) => void prefs.zoom++],
  ['one row', (prefs) => void prefs.rows[1500].n++],
  ['a push', (prefs) => void prefs.rows.push({ n: -1 })],
  ['a removal', (prefs) => void prefs.rows.splice(1500, 1)],
])('an update() of %s in a large value writes one change, and copies no row before it', (_, recipe) => {
  const { a, b, one, two } = pair(App, { prefs: { zoom: 0, rows: many((n) => ({ n })) } })
  const [firstRow] = one.binding.document.data.prefs.rows
  const spy = vi.spyOn(Writing.prototype, 'snapshotAt')
  update(a, 'prefs', recipe)
  const snapshots = spy.mock.results.map(({ value }) => value)
  spy.mockRestore()
  expect(snapshots).toHaveLength(1)
  expect(snapshots[0].rows[0]).toBe(firstRow)
  expect(one.unsent.flat()).toHaveLength(1)
  one.send().receive()
  two.receive()
  expect(b.prefs).toEqual(a.prefs)
})
