import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'

/** The size of a production bundle of some imports, minified and gzipped, without MobX and React. */
async function kilobytes(imports) {
  const { build } = await import('esbuild')
  const lines = Object.entries(imports).map(([module, names]) => `export { ${names} } from '${module}'`)
  const { outputFiles } = await build({
    stdin: { contents: lines.join('\n'), resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['mobx', 'react', 'react-dom'],
    // Without this, the project's `paths` would lead to src/ and not to the built package.
    tsconfigRaw: {},
    write: false,
  })
  return gzipSync(outputFiles[0].contents, { level: 9 }).length / 1000
}

const CORE = 'a store and its snapshots'
const EXAMPLE = "the README's example"
const FULL = 'with types, collections, history, React and persist'
const peer = (row, imports) => async () => ({ [row]: await kilobytes(imports) })

export default {
  title: 'Size: minified and gzipped, without MobX and React',
  // The budgets are missed, and are printed as such. The ceilings fail CI if a bundle grows further.
  rows: {
    [CORE]: { unit: 'kB', atMost: 17, ceiling: 25.8 },
    [EXAMPLE]: { unit: 'kB', atMost: 68, ceiling: 105.2 },
    [FULL]: { unit: 'kB', atMost: 104, ceiling: 162.4 },
  },
  peers: ['mobx-state-tree', 'mobx-keystone', 'Dexie alone', 'TanStack DB alone'],
  subjects: {
    Statekeep: async () => ({
      [CORE]: await kilobytes({ statekeep: 'Store, State, getSnapshot' }),
      [EXAMPLE]: await kilobytes({
        statekeep: 'Store, types',
        'statekeep/persist': 'persist',
        'statekeep/react': 'observer',
      }),
      [FULL]: await kilobytes({
        statekeep: 'Store, State, getSnapshot, types, collectionOf, createHistory',
        'statekeep/react': 'observer, useValue, useQuery, useField, usePersistence, useReady',
        'statekeep/persist': 'persist',
      }),
    }),
    'mobx-state-tree': peer(CORE, { 'mobx-state-tree': 'types, getSnapshot' }),
    'mobx-keystone': peer(CORE, { 'mobx-keystone': 'Model, model, tProp, types, fromSnapshot, getSnapshot' }),
    'Dexie alone': peer(FULL, { dexie: 'Dexie' }),
    'TanStack DB alone': peer(FULL, {
      '@tanstack/db': 'createCollection, createLiveQueryCollection, localOnlyCollectionOptions, eq',
    }),
  },
}
