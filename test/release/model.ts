// The app that both builds run. It stands for a released program, so it uses only what the release has.
import type { Library } from './library.js'

/** A server that validates rejects a longer title. */
export const LONGEST_TITLE = 40

/** The fields of records that hold links. `readValues` gives the keys of what they link to. */
const LINKS = new Set(['blocker', 'watchers', 'tags', 'tagged'])

/** Declares the app's classes on one build. The sync server refuses `hidden` fields. */
export function defineModel({ Store, State, types, collectionOf }: Library, { hidden }: { hidden: boolean }) {
  const fieldNames = new Map<unknown, string[]>()

  /** `Store.with`, which also notes the names of the fields for `readValues`. */
  function withFields(fields, Base: any = Store) {
    const Class = Base.with(fields)
    fieldNames.set(Class, [...(fieldNames.get(Object.getPrototypeOf(Base)) ?? []), ...Object.keys(fields)])
    return Class
  }

  class Part extends withFields({ name: State.byVal }) {}
  class Wheel extends withFields({ size: State.byNumberVal }, Part) {}
  class Text extends withFields({ kind: types.literal('text'), words: types.listOf(types.str) }) {}
  class Picture extends withFields({ kind: types.literal('picture'), width: types.int }) {}

  const partFor = (json) => (json.size ? Wheel : Part)
  const point = { parse: (text) => text?.split(',').map(Number), serialize: (pair) => pair?.join() }
  const anyValue = { '~standard': { version: 1, vendor: 'app', validate: (value) => ({ value }) } } as const

  class Kinds extends withFields({
    val: State.byVal,
    simpleVal: State.bySimpleVal,
    booleanVal: State.byBooleanVal,
    numberVal: State.byNumberVal,
    customVal: State.byCustomVal(point),
    ref: State.byRef(Part),
    optionalRef: State.byOptionalRef(Part),
    customRef: State.byCustomRef(partFor),
    array: State.byArray,
    refArray: State.byRefArray(Part),
    customRefArray: State.byCustomRefArray(partFor),
    map: State.byMap,
    refMap: State.byRefMap(Part),
    aliased: State.alias('other_name', State.byVal),
    str: types.str,
    int: types.int,
    float: types.float,
    bool: types.bool,
    datetime: types.datetime,
    date: types.date,
    bigint: types.bigint,
    decimal: types.decimal,
    bytes: types.bytes,
    regexp: types.regexp,
    enum: types.enum(['low', 'high']),
    grid: types.listOf(types.listOf(types.int)),
    dict: types.dictOf(types.datetime),
    set: types.setOf(types.datetime),
    tuple: types.tuple([types.str, types.int]),
    obj: types.objOf(Part),
    union: types.union([types.int, types.str]),
    blocks: types.listOf(types.union([Text, Picture])),
    any: types.any,
    custom: types.custom(point),
    schema: types.schema(anyValue),
    ...(hidden && { password: types.str.writeOnly, token: types.str.internal }),
  }) {}

  class Step extends withFields({ text: types.str, done: types.bool.default(false) }) {}

  class Tag extends withFields({
    code: types.str.primary,
    tagged: types.listOf(() => Card).linkedThru('tags'),
  }) {}

  class Card extends withFields({
    id: types.id,
    title: types.str.maxLength(LONGEST_TITLE).index,
    storyPoints: types.int,
    updatedAt: types.datetime.updatedAt,
    labels: types.setOf(types.str),
    steps: types.listOf(Step),
    tags: types.listOf(() => Tag).linkedThru('tagged'),
    watchers: types.listOf(() => Tag).linkTo,
    blocker: types.objOf(() => Card).linkTo,
  }) {
    static config = { keys: 'snake_case' }
  }

  class Board extends withFields({
    cards: collectionOf(Card),
    tags: collectionOf(Tag),
    archive: types.listOf(Card),
    lanes: types.dictOf(types.listOf(Step)),
    numbers: types.listOf(types.int),
    kinds: types.objOf(Kinds),
  }) {}

  // Undo covers the board only, so the journal keeps one entry for every change set.
  class Workspace extends withFields({
    board: types.objOf(Board),
    journal: types.listOf(types.str),
    padding: types.str,
  }) {}

  /** What the app sees when it reads every field, as JSON. It does not rest on the library's serializer. */
  function readValues(value): unknown {
    if (typeof value === 'bigint' || value instanceof RegExp) return `${typeof value} ${String(value)}`
    if (typeof value === 'number' && !Number.isFinite(value)) return `number ${value}`
    if (value === undefined) return 'undefined'
    if (value === null || typeof value !== 'object') return value
    if (value instanceof Date) return `Date ${value.toISOString()}`
    if (value instanceof Uint8Array) return `Uint8Array ${value.join()}`
    if (value instanceof Store) return readStore(value)
    if (isMap(value)) return { entries: readValues(Object.fromEntries(value)) }
    if (Symbol.iterator in value) return Array.from(value, readValues)
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, readValues(item)]))
  }

  function readStore(store) {
    const values = { class: store.constructor.name }
    for (const name of fieldNames.get(Object.getPrototypeOf(store.constructor)) ?? []) {
      const isLink = LINKS.has(name) && !(store instanceof Board)
      values[name] = isLink ? keysOf(store[name]) : readValues(store[name])
    }
    return values
  }

  return { Workspace, readValues }
}

function isMap(value): boolean {
  return Object.prototype.toString.call(value) === '[object Map]'
}

function keysOf(linked) {
  if (Array.isArray(linked)) return Array.from(linked, keysOf)
  return linked && (linked.id ?? linked.code)
}

/** The first state of the app, with a value in every field. */
export const sample = {
  board: {
    cards: [
      { id: 'a', title: 'Plan', labels: ['x'], steps: [{ text: 'same' }, { text: 'same' }], tags: ['red'] },
      { id: 'b', title: 'Build', story_points: 3, blocker: 'a', watchers: ['blue', 'red'] },
      { id: 'c', title: 'Ship', blocker: 'missing' },
    ],
    tags: [{ code: 'red' }, { code: 'blue' }],
    archive: [{ id: 'd', title: 'Sketch' }],
    lanes: { left: [{ text: 'first' }], right: [] },
    numbers: [1, 1, 2],
    kinds: {
      val: { deep: { list: [1, null] } },
      simpleVal: 'simple',
      booleanVal: true,
      numberVal: 1.5,
      customVal: '1,2',
      ref: { name: 'ref' },
      optionalRef: { name: 'optional' },
      customRef: { name: 'front', size: 26 },
      array: [1, 'two', { three: 3 }],
      refArray: [{ name: 'one' }, { name: 'two' }],
      customRefArray: [{ name: 'bell' }, { name: 'rear', size: 28 }],
      map: { 'a/b~c': 1, '': 2 },
      refMap: { key: { name: 'mapped' } },
      other_name: 'aliased',
      str: 'café ☕ "quoted" \\ \n \u0000',
      int: -7,
      float: 0.1,
      bool: false,
      datetime: '2030-01-02T03:04:05.006Z',
      date: '2030-01-02',
      bigint: '12345678901234567890',
      decimal: '1.10',
      bytes: 'AQID',
      regexp: '/a+/gi',
      enum: 'high',
      grid: [[1, 1], [], [1, 1]],
      dict: { start: '2030-01-01T00:00:00.000Z' },
      set: ['2030-01-01T00:00:00.000Z'],
      tuple: ['a', 1],
      obj: { name: 'obj' },
      union: '17',
      blocks: [
        { kind: 'text', words: ['hello'] },
        { kind: 'picture', width: 640 },
      ],
      any: { list: [] },
      custom: '3,4',
      schema: { width: 2 },
    },
  },
}
