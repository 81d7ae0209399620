import { transformSync } from 'esbuild'
import { collectionOf, State, Store, types } from 'statekeep'
import { statekeep } from 'statekeep/vite'
import { expect, it } from 'vitest'
import { collectionNodeOf } from '../../../src/db/api/collection.js'

const compilers = {
  plugin: async (source) => (await statekeep().transform(source, 'item.js')).code,
  esbuild: (source) => transformSync(source, { target: 'es2022' }).code,
  minified: (source) => transformSync(source, { target: 'es2022', minify: true }).code,
  legacy: (source) => {
    const compilerOptions = { experimentalDecorators: true, useDefineForClassFields: false }
    const options = { loader: 'ts', target: 'es2022', tsconfigRaw: { compilerOptions } }
    return transformSync(source.replaceAll(' accessor ', ' '), options).code
  },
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
