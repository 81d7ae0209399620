import { join } from 'node:path'
import { build } from 'esbuild'
import { expect, test } from 'vitest'

/** The folders of src/ and the packages that leave code in a browser bundle of some imports. */
async function shippedBy(contents: string): Promise<string[]> {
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
  const files = Object.keys(inputs).filter(
    (file) => inputs[file].bytesInOutput > 0 && !/^src\/\w+\.ts$/.test(file),
  )
  return [...new Set(files.map((file) => file.split('/')[1]))].sort()
}

test('Store and State ship no types, query, Immer or React code', async () => {
  expect(await shippedBy("export { State, Store } from 'statekeep'")).toEqual(['state', 'store'])
})

test('types ships no collections or queries', async () => {
  expect(await shippedBy("export { Store, types } from 'statekeep'")).toEqual(['changes', 'store', 'types'])
})

test('only statekeep/search ships MiniSearch, and no browser entry ships the server', async () => {
  const everything = ['statekeep', 'statekeep/react', 'statekeep/persist'].map(
    (name) => `export * from '${name}'`,
  )
  const shipped = await shippedBy(everything.join('\n'))
  expect(shipped).toContain('persist')
  expect(shipped.filter((name) => /search|server|bcrypt|pg/.test(name))).toEqual([])
})
