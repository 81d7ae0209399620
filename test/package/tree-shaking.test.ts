import { join } from 'node:path'
import { build } from 'esbuild'
import { expect, test } from 'vitest'

/** The files that leave code in a browser bundle of some imports. */
async function filesShippedBy(contents: string): Promise<string[]> {
  const root = join(import.meta.dirname, '../..')
  const { metafile } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    tsconfig: join(root, 'tsconfig.json'),
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['mobx'],
    metafile: true,
    write: false,
  })
  const [{ inputs }] = Object.values(metafile.outputs)
  return Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0 && !/^src\/\w+\.ts$/.test(file))
}

/** The folders of src/ and the packages that those files belong to. */
async function shippedBy(contents: string): Promise<string[]> {
  const files = await filesShippedBy(contents)
  return [...new Set(files.map((file) => file.split('/')[1]))].sort()
}

test('Store and State ship no types, query, Immer or React code', async () => {
  expect(await shippedBy("export { State, Store } from 'statekeep'")).toEqual(['state', 'store'])
})

test('types ships no collections or queries', async () => {
  expect(await shippedBy("export { Store, types } from 'statekeep'")).toEqual(['changes', 'store', 'types'])
})

test.each([
  ['createHistory', 'src/changes/tag-tracker.ts'],
  ['createDraft', 'src/changes/tag-tracker.ts'],
  ['collectionOf', 'src/types/link-steps.ts'],
])('%s brings %s, which a persisted store does without', async (name, file) => {
  const persisted = "export { Store, types } from 'statekeep'; export { persist } from 'statekeep/persist'"
  expect(await filesShippedBy(persisted)).not.toContain(file)
  expect(await filesShippedBy(`${persisted}; export { ${name} } from 'statekeep'`)).toContain(file)
})

test('only statekeep/text ships Yjs, and it ships no storage', async () => {
  const others = ['statekeep', 'statekeep/react', 'statekeep/persist', 'statekeep/crud', 'statekeep/search']
  const shipped = await shippedBy(others.map((name) => `export * from '${name}'`).join('\n'))
  expect(shipped.filter((name) => /^(text|yjs|lib0)$/.test(name))).toEqual([])
  const withText = await shippedBy("export * from 'statekeep/text'")
  expect(withText).toContain('yjs')
  expect(withText).not.toContain('persist')
})

test('only statekeep/search ships MiniSearch, and no browser entry ships the server', async () => {
  const everything = ['statekeep', 'statekeep/react', 'statekeep/persist'].map(
    (name) => `export * from '${name}'`,
  )
  const shipped = await shippedBy(everything.join('\n'))
  expect(shipped).toContain('persist')
  expect(shipped.filter((name) => /search|files|server|bcrypt|pg/.test(name))).toEqual([])
})
