import { transformSync } from 'esbuild'
import { applySnapshot, collectionOf, getSnapshot, State, Store, types } from 'statekeep'
import { statekeep } from 'statekeep/vite'
import { expect, it } from 'vitest'
import { collectionNodeOf } from '../../../src/db/api/collection.js'
import { compilers as withSettings } from '../../package/compilers.js'

const standard = { experimentalDecorators: false, useDefineForClassFields: true }
const legacy = { experimentalDecorators: true, useDefineForClassFields: false }
const plain = (source) => source.replaceAll(' accessor ', ' ')
const minify = (code) => transformSync(code, { minify: true }).code

const compilers = {
  plugin: async (source) => (await statekeep().transform(source, 'item.js')).code,
  esbuild: (source) => transformSync(source, { target: 'es2022' }).code,
  minified: (source) => transformSync(source, { target: 'es2022', minify: true }).code,
  legacy: (source) => {
    const compilerOptions = { experimentalDecorators: true, useDefineForClassFields: false }
    const options = { loader: 'ts', target: 'es2022', tsconfigRaw: { compilerOptions } }
    return transformSync(source.replaceAll(' accessor ', ' '), options).code
  },
  Babel: (source) => minify(withSettings.Babel(source, standard)),
  'Babel, legacy': (source) => withSettings.Babel(plain(source), legacy),
  SWC: (source) => minify(withSettings.SWC(source, standard)),
  'SWC, plain fields': (source) => withSettings.SWC(plain(source), standard),
}

/** Loads two records of a decorated class with these further members. */
async function load(compile, members) {
  const code = await compile(`export function declare({ State, Store, types }, see) {
    class Item extends Store {
      @State.byType(types.id) accessor id
      @State.byVal accessor title = 'Untitled'
      @State.byArray accessor tags = [];
      ${members}
    }
    return Item
  }`)
  const { declare } = await import(`data:text/javascript,${encodeURIComponent(code)}`)
  const seen = []
  const Item = declare({ State, Store, types }, (item) => seen.push(item))
  const records = [{ id: 'a', title: 'A', tags: ['x'] }, { id: 'b', title: 'B', tags: [] }, { id: 'c' }]
  const { items } = new (Store.with({ items: collectionOf(Item) }))().fromJSON({ items: records })
  return { items, seen, rawCount: collectionNodeOf(items).rawCount }
}

const HARMLESS = [
  '',
  'isOpen = false',
  'static config = { title: "constructor" }; get label() { return `#${this.id}` }',
  'matches(text = see()) { return /[{"]/.test(text) }',
]
const WITH_EFFECTS = [
  'constructor() { super(); see(this) }',
  'constructor() { super(); see() }',
  'number = see()',
  '#number = see(this)',
  '@State.byVal accessor number = see()',
  'constructor() { super(); see(this); Object(this); Object(this) }',
]

it.each(Object.entries(compilers))('%s: a class waits only if nobody can tell', async (_name, compile) => {
  for (const members of HARMLESS) {
    const { items, rawCount } = await load(compile, members)
    expect(rawCount, members).toBe(2)
    expect(items.find({ title: 'Untitled' }).count()).toBe(1)
    expect([...items.get('a').tags]).toEqual(['x'])
  }
  for (const members of WITH_EFFECTS) {
    const { seen, rawCount } = await load(compile, members)
    expect([rawCount, seen.length], members).toEqual([0, 3])
  }
})

it('config.lazy states the choice', async () => {
  const eager = await load(compilers.plugin, 'static config = { lazy: false }')
  expect(eager.rawCount).toBe(0)

  let made = 0
  class Item extends Store.with({ id: types.id, title: types.str }) {
    static config = { lazy: true }
    constructor() {
      super()
      made++
    }
  }
  const { items } = new (Store.with({ items: collectionOf(Item) }))().fromJSON({ items: [{ id: 'a' }] })
  expect(made).toBe(0)
  expect(items.get('a')).toBe(items.get('a'))
  expect(made).toBe(1)
})

it('plain objects stay raw, unless the field would keep those of the caller', () => {
  const fields = { id: types.id, any: types.any, value: State.byVal, list: State.byArray }
  const Root = Store.with({ items: collectionOf(Store.with(fields)) })
  const deep = { a: [{ b: 1 }] }
  const stored = new Root()
  applySnapshot(stored, { items: [{ id: 'a', any: deep, value: deep, list: [deep, null] }] })
  const given = new Root().fromJSON({
    items: [
      { id: 'a', any: deep },
      { id: 'b', value: deep },
    ],
  })
  expect(stored.items.find({ 'any.a.b': 1, 'value.a.b': 1, 'list.a.b': 1 }).count()).toBe(1)
  expect([stored, given].map(({ items }) => collectionNodeOf(items).rawCount)).toEqual([1, 1])
  expect(given.items.get('b').value.a).toBe(deep.a)
  deep.a[0].b = 2
  const before = { a: [{ b: 1 }] }
  expect(getSnapshot(stored).items).toEqual([{ id: 'a', any: before, value: before, list: [before, null] }])
  expect([given.items.get('a').any, ...stored.items.get('a').list]).toEqual([before, before, null])
})
