import { transformSync } from 'esbuild'
import { autorun, runInAction } from 'mobx'
import { applySnapshot, collectionOf, getSnapshot, onPatch, State, Store, types } from 'statekeep'
import { statekeep } from 'statekeep/vite'
import { describe, expect, it } from 'vitest'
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

const decorated = (members) => `class Item extends Store {
  @State.byType(types.id) accessor id
  @State.byVal accessor title = 'Untitled'
  @State.byArray accessor tags = [];
  ${members}
}`

/** Loads three records of a class with these further members. The last has nothing but its key. */
async function load(compile, members, form = decorated) {
  const code = await compile(`export function declare({ State, Store, types }, see) {
    ${form(members)}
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
/** They pass for constants in the source, so the instance that shows otherwise is one more. */
const WITH_HIDDEN_EFFECTS = [
  'constructor() { super(); see(this, "made", true) }',
  'constructor() { super(); this.theme = "dark" } set theme(name) { see(this) }',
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
  for (const members of WITH_HIDDEN_EFFECTS) {
    const { items, seen, rawCount } = await load(compile, members)
    expect(rawCount, members).toBe(0)
    expect(seen.at(-1)).toBe(items.get('c'))
  }
})

const FORMS = {
  'Store.with': (members) => `class Item extends Store.with({ id: types.id }) { ${members} }`,
  'a subclass': (members) => `class Base extends Store.with({ id: types.id }) { ${members} }
    class Item extends Base.with({ title: types.str }) {}`,
  '@Store': (members) => `class Base {}
    @Store class Item extends Base {
      @State.byType(types.id) accessor id
      @State.byVal accessor title;
      ${members}
    }`,
}

it.each(Object.entries(FORMS))('%s: effects run at load, in minified code too', async (_name, form) => {
  for (const compile of [compilers.minified, compilers.Babel, compilers.SWC, compilers.legacy]) {
    const minified = (source) => minify(compile(source))
    for (const members of [...WITH_EFFECTS, ...WITH_HIDDEN_EFFECTS]) {
      const { seen, rawCount } = await load(minified, members, form)
      expect([rawCount, seen.length >= 3], members).toEqual([0, true])
    }
    expect((await load(minified, 'isOpen = false', form)).rawCount).toBe(3)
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

describe('a constructor that runs late, under lazy: true', () => {
  /** A root whose one raw record calls `effect` in its constructor. */
  function rootWith(effect) {
    class Base extends Store {
      static config = { lazy: true }
    }
    class Item extends Base.with({ id: types.id, title: types.str, tags: types.listOf(types.str) }) {
      constructor() {
        super()
        effect(this, root)
      }
    }
    const root = Store.with({ items: collectionOf(Item), made: types.int, name: types.str }).create({})
    return root.fromJSON({ items: [{ id: 'a', title: 'A', tags: ['x'] }] })
  }

  it('has its edits of other stores recorded, and those of its own record not', () => {
    const root = rootWith((item, holder) => {
      item.tags.push('first')
      holder.made = 1
    })
    const patches = []
    onPatch(root, (heard) => patches.push(...heard))
    runInAction(() => {
      root.name = 'Shelf'
      root.items.get('a')
    })
    expect(new Set(patches.map(({ path }) => path))).toEqual(new Set(['/made', '/name']))
  })

  it('has its reactions run once the record is whole and in place', () => {
    const seen = []
    const root = rootWith((item, { items }) => autorun(() => seen.push([item.title, items.has(item)])))
    expect(seen).toEqual([])
    root.items.get('a')
    expect(seen).toEqual([['A', true]])
  })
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
