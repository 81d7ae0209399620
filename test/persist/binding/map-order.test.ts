import { runInAction } from 'mobx'
import { createHistory, State, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, it } from 'vitest'
import { checkChanges } from '../../../src/document/index.js'
import { seeded } from '../../changes/random-edits.js'
import { pair, reloaded, Replica } from './network.js'

class Cell extends Store.with({ marks: State.byMap }) {}
class Table extends Store.with({ widths: types.dictOf(types.int), cells: State.byRefMap(Cell) }) {}

const keysOf = (map) => [...map.keys()].join(' ')
const widths = (keys) => new Map(keys.split(' ').map((key) => [key, 1]))
const orders = ({ widths, cells }) =>
  JSON.stringify([keysOf(widths), [...cells].map(([key, cell]) => [key, keysOf(cell.marks)])])

it('stores a move of one key as one change that leaves the values alone', () => {
  const { network, one, a, b } = pair(Table, { widths: widths('a 2 b 1') })
  a.widths.replace(widths('2 b 1 a'))
  b.widths.set('a', 5).set('0', 1)
  expect(one.unsent).toEqual([[{ op: 'fill', path: [], value: {}, place: { path: ['widths', 'a'] } }]])
  network.settle()
  expect([keysOf(a.widths), keysOf(b.widths), a.widths.get('a')]).toEqual(['2 b 1 a 0', '2 b 1 a 0', 5])
})

it('does not bring back a key that another tab has deleted, or report a loss', () => {
  const { network, one, two, a, b } = pair(Table, { widths: widths('a b c') })
  a.widths.replace(widths('c a b'))
  b.widths.delete('c')
  network.settle(two)
  expect([keysOf(a.widths), one.lost]).toEqual(['a b', []])
})

it('refuses a malformed place', () => {
  for (const place of [null, 'a', { path: 'a' }, { path: ['a'], after: 1 }]) {
    expect(() => checkChanges([{ op: 'fill', path: [], value: {}, place }])).toThrow(/malformed/)
  }
})

it('keeps the order through a reload, a migration and a backup', async () => {
  const options = { name: 'table', storage: memoryStorage() }
  const table = Table.create({ widths: widths('9 b 1') })
  const saved = persist(table, options)
  await saved.flush()
  table.widths.replace(widths('b 9 5 1'))
  await saved.dispose()

  const later = new Table()
  const again = persist(later, { ...options, version: 2, migrations: { 2: () => {} } })
  await again.ready
  expect(keysOf(later.widths)).toBe('b 9 5 1')
  const backup = await again.export()
  later.widths.replace(widths('1 b 7'))
  await again.import(backup)
  expect(keysOf(later.widths)).toBe('b 9 5 1')
  await again.dispose()
})

function editAtRandom(table, random) {
  const pick = (items) => items[random(items.length)]
  const key = () => pick(['a', 'b', 'c', '1', '2', '10'])
  const shuffled = (map) =>
    [...map]
      .map((entry) => [random(9), entry])
      .sort((x, y) => x[0] - y[0])
      .map((x) => x[1])
  const { cells } = table
  const map = pick([table.widths, ...[...cells.values()].map(({ marks }) => marks)])
  const rename = () => {
    const from = key()
    const cell = cells.get(from)
    if (!cell) return
    if (random(2)) cells.delete(from)
    else cells.set(from, {})
    cells.set(key(), cell)
  }
  pick([
    () => map.set(key(), random(3)),
    () => map.set(key(), random(3)),
    () => map.delete(key()),
    () => map.replace(shuffled(map)),
    () => cells.set(key(), { marks: new Map([key(), key(), key()].map((each) => [each, 0])) }),
    () => cells.delete(key()),
    () => cells.replace(shuffled(cells)),
    rename,
  ])()
}

it('gives every tab and every load one order, through random edits', () => {
  for (let seed = 1; seed <= Number(process.env.SEEDS ?? 20); seed++) {
    const random = seeded(seed)
    const { network, one, two } = pair(Table, { widths: widths('2 a 1') })
    const histories = [createHistory(one.store), createHistory(two.store)]
    for (let step = 0; step < 40; step++) {
      const who = random(2)
      const replica = [one, two][who]
      if (random(5) === 0) histories[who][random(3) ? 'undo' : 'redo']()
      else runInAction(() => Array.from({ length: 1 + random(4) }, () => editAtRandom(replica.store, random)))
      if (random(3) === 0) replica.send()
      if (random(3) === 0) replica.receive()
      const loaded = new Replica(new Table()).load(replica.binding.document.toState())
      expect(orders(loaded.store), `seed ${seed}, step ${step}`).toBe(orders(replica.store))
    }
    network.settle()
    const compacted = new Replica(new Table()).load(reloaded(network.fold(), 12))
    expect([orders(one.store), orders(two.store)], `seed ${seed}`).toEqual(
      Array(2).fill(orders(compacted.store)),
    )
  }
})
