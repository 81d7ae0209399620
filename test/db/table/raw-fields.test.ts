import { inspect } from 'node:util'
import { applySnapshot, collectionOf, getErrors, getSnapshot, State, Store, types } from 'statekeep'
import { fileField, storedFile } from 'statekeep/files'
import { memoryStorage, persist } from 'statekeep/persist'
import { mergedText } from 'statekeep/text'
import { describe, expect, it } from 'vitest'

class Step extends Store.with({ text: types.str, done: types.bool.default(false) }) {}
class Loose extends Store.with({ text: State.byVal }) {}
const STEPS = [{ text: 'cut' }, { text: 'cut' }, { text: 'fit' }]
const GRID = [[1], [1], [2]]
const DAY = '2020-01-30T00:00:00.000Z'
const PHOTO = { id: 'abcdefghijklmnopqrstu', name: 'a.png', size: 3, type: 'image/png' }

const setTo = (value) => (record, round) => (record.value = round === 0 ? value : null)
const editStep = (record, round) => (record.value[1].text = `round ${round}`)

/** For each kind of field: its type, its inputs, and an edit that is given the record and the number of the round. */
const KINDS = {
  text: [types.str.trim.minLength(2).alias('other'), [' ab ', 'a', 7, ''], setTo('new')],
  int: [types.int.mul(2).default(4), [1, '2', 1.5, -0], setTo(1)],
  float: [types.float, [-0, 0.1, NaN, Infinity], setTo(1)],
  bigint: [types.bigint, ['12345678901234567890', 7n, 7], setTo(1n)],
  decimal: [types.decimal, ['1.50', 1.5], setTo('2')],
  date: [types.date, ['2020-01-30', DAY, '2020-02-30'], setTo('2021-01-01')],
  datetime: [types.datetime, [DAY, new Date(DAY), '2020-01-30', 5], setTo(new Date(0))],
  bytes: [types.bytes, ['AQI=', new Uint8Array([1, 2])], setTo(new Uint8Array([3]))],
  enum: [types.enum({ Low: 1, High: 2 }).inputAll, [1, 'High', 3], setTo(2)],
  any: [types.any, [{ b: [1], a: undefined }, NaN, new Date(DAY), 7n, Math.abs], setTo({ c: 1 })],
  union: [types.union([types.int, types.str, types.datetime]), [1, DAY, new Date(DAY)], setTo('x')],
  tuple: [types.tuple([types.int, types.datetime]), [[1, DAY], [1]], setTo([2, new Date(0)])],
  'tuple of lists': [
    types.tuple([types.listOf(types.int), types.listOf(types.int)]),
    [[[1], [1]]],
    (record, round) => record.value[1].push(round),
  ],
  list: [types.listOf(types.str), [['x', 'x'], [null], 'x'], (record) => record.value.splice(1, 1, 'y', 'y')],
  'list of dates': [types.listOf(types.datetime), [[DAY, DAY]], (record) => record.value.pop()],
  'list of lists': [
    types.listOf(types.listOf(types.int)),
    [GRID],
    (record, round) => record.value[1].push(round),
  ],
  'list of maps': [
    types.listOf(types.dictOf(types.int)),
    [[{ a: 1 }, { a: 1 }]],
    (record, round) => record.value[1].set('b', round),
  ],
  'list of files': [types.listOf(fileField()), [[PHOTO]], (record) => record.value.pop()],
  'list of stores': [types.listOf(Step), [STEPS], editStep],
  'list of plain objects': [State.byArray, [STEPS, [NaN]], (record, round) => record.value.push({ round })],
  set: [types.setOf(types.int), [[2, 1, 2]], (record, round) => record.value.add(round + 5)],
  map: [types.dictOf(types.int), [{ b: 1, 2: 2 }], (record, round) => record.value.set('1', round)],
  'map of lists of lists': [
    types.dictOf(types.listOf(types.listOf(types.int))),
    [{ a: GRID }],
    (record, round) => record.value.get('a')[1].push(round),
  ],
  store: [types.objOf(Step), [{ text: 'cut' }, {}], (record, round) => (record.value.text = `${round}`)],
  temp: [types.listOf(types.str).temp.default(['x']), [['y']], (record) => record.value.push('z')],
  secret: [types.str.writeOnly, ['word'], setTo('other')],
  internal: [types.int.internal.default(3), [5], setTo(4)],
  'merged text': [
    mergedText(types.str.maxLength(9)),
    ['Milk', 'Milk and eggs'],
    (record) => (record.value += '!'),
  ],
  file: [fileField({ maxBytes: 5 }), [PHOTO, { ...PHOTO, size: 9 }], setTo(null)],
  byVal: [State.byVal, [1, NaN, -0, { a: [1] }, new Date(DAY), Symbol.iterator], setTo(2)],
  'inherited name': [State.alias('valueOf', State.byVal), [], setTo(2)],
  byNumberVal: [State.byNumberVal, ['7', 'x', Infinity, 'NaN'], setTo(2)],
  byBooleanVal: [State.byBooleanVal, ['false', 1], setTo(true)],
  byMap: [State.byMap, [{ b: 1, a: 2 }, 'x'], (record, round) => record.value.set('c', round)],
  byRef: [State.byRef(Loose), [{ text: NaN }, {}], (record, round) => (record.value.text = round)],
  byRefArray: [State.byRefArray(Loose), [STEPS, [null, null]], editStep],
  byCustomRefArray: [State.byCustomRefArray(() => Step), [STEPS], editStep],
}

function rootOf(type, lazy) {
  class Item extends Store.with({ id: types.id, value: type }) {
    static config = { lazy }
  }
  return class Root extends Store.with({ items: collectionOf(Item) }) {}
}

function outcome(run) {
  try {
    return inspect(run(), { depth: 9 })
  } catch (error) {
    return `${error.code}: ${error.message}`
  }
}

/** What can be seen of the records without building them, and then with. */
function look(root) {
  const all = root.items.find()
  return [
    () => getSnapshot(root),
    () => getErrors(root),
    () => root.items.find({ value: null }).count(),
    () => Array.from(all.groupBy('value'), (group) => group.id),
    () => root.items.get('a')?.value,
    () => root.toJSON(),
  ].map(outcome)
}

const dataWith = (value) => ({ items: [{ id: 'a', value, other: value }, { id: 'b' }] })
const WAYS_IN = [
  (root, data) => root.fromJSON(data),
  (root, data) => root.fromJSON(data, { validate: false }),
  applySnapshot,
]

/** What each session does between its load and its edit. Loading equal data again must change nothing. */
const SESSIONS = [
  () => {},
  () => {},
  (root, json) => root.fromJSON(json),
  (root) => applySnapshot(root, structuredClone(getSnapshot(root))),
]

/** Persists a record, and edits it in one session after another. It gives all that it saw. */
async function editOverReloads(Root, value, edit) {
  const seen = []
  const options = { name: 'kinds', storage: memoryStorage(), onError: (error) => seen.push(error.message) }
  const see = (run) => seen.push(outcome(run))
  let root = new Root()
  let json
  see(() => void root.fromJSON(dataWith(value)))
  for (const [round, session] of SESSIONS.entries()) {
    const saved = persist(root, options)
    await saved.ready
    see(() => getSnapshot(root))
    see(() => void session(root, json))
    see(() => void edit(root.items.get('a'), round))
    see(() => (json = root.toJSON()))
    await saved.dispose().catch((error) => seen.push(error.message))
    root = new Root()
  }
  const saved = persist(root, options)
  await saved.ready
  seen.push(look(root))
  await saved.dispose()
  return seen
}

describe.each(Object.entries(KINDS))('a raw record with a field of the kind %s', (_, [type, given, edit]) => {
  const classes = [rootOf(type, undefined), rootOf(type, false)]

  it('shows what a built one does', () => {
    for (const value of [...given, null, undefined]) {
      for (const load of WAYS_IN) {
        const [lazy, eager] = classes.map((Root) => {
          const root = new Root()
          const seen = [outcome(() => void load(root, dataWith(value))), look(root)]
          return [...seen, root.items.get('a')?.value === value]
        })
        expect(lazy, inspect(value)).toEqual(eager)
      }
    }
  })

  it('has its edits saved as a built one does', async () => {
    for (const value of [...given, undefined]) {
      const lazy = await editOverReloads(classes[0], value, edit)
      expect(lazy, inspect(value)).toEqual(await editOverReloads(classes[1], value, edit))
    }
  })
})

it('a record holds the very file that it was given, which knows where its bytes are', () => {
  const file = storedFile(PHOTO)
  const root = new (rootOf(fileField(), undefined))().fromJSON(dataWith(file))
  expect(root.items.get('a').value).toBe(file)
})
