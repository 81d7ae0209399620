// Bundles a server whose app has some of the optional peers, or none, and runs the bundle.
import { execFile } from 'node:child_process'
import { cp, mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import * as esbuild from 'esbuild'
import * as vite from 'vite'
import { describe, expect, onTestFinished, test } from 'vitest'

const repository = join(import.meta.dirname, '../..')

const APP = `
  import { Store, types } from './src/index.js'
  import { checkPassword, createSyncHandler, salt } from './src/server/index.js'

  async function main() {
    try {
      console.log(checkPassword(salt(4).transform('secret'), 'secret'))
    } catch (error) {
      console.log(error.code, error.message)
    }
    const handler = createSyncHandler({
      store: Store.with({ title: types.str }),
      authorize: () => ({ canWrite: true }),
      onError: (error) => console.log(error.code, error.message.split(':')[0]),
    })
    const query = 'protocol=1&action=pull&document=d&version=1&client=c'
    console.log((await handler(new Request('http://localhost/?' + query))).status)
    await handler.close()
  }
  main()`

/** Each bundler writes one file into the app's folder, and gives its name. */
const BUNDLERS = {
  'esbuild to ESM': (folder) => withEsbuild(folder, 'esm', 'out.mjs'),
  'esbuild to CommonJS': (folder) => withEsbuild(folder, 'cjs', 'out.cjs'),
  async 'Vite for SSR'(folder) {
    const build = { ssr: 'app.mjs', rolldownOptions: { output: { entryFileNames: 'out.mjs' } } }
    await vite.build({ root: folder, configFile: false, logLevel: 'error', ssr: { noExternal: true }, build })
    return 'dist/out.mjs'
  },
}

async function withEsbuild(absWorkingDir, format, outfile) {
  const options = { bundle: true, minify: true, platform: 'node', logLevel: 'error' } as const
  await esbuild.build({ ...options, absWorkingDir, entryPoints: ['app.mjs'], format, outfile })
  return outfile
}

describe.each(Object.entries(BUNDLERS))('%s', (bundler, bundle) => {
  async function printedWith(peers: string[]) {
    const folder = await mkdtemp(join(tmpdir(), 'statekeep-bundle-'))
    onTestFinished(() => rm(folder, { recursive: true }))
    await cp(join(repository, 'src'), join(folder, 'src'), { recursive: true })
    await writeFile(join(folder, 'app.mjs'), APP)
    for (const name of ['mobx', 'immer', ...peers]) {
      const link = join(folder, 'node_modules', name)
      await mkdir(dirname(link), { recursive: true })
      await symlink(join(repository, 'node_modules', name), link)
    }
    const file = await bundle(folder)
    const { stdout } = await promisify(execFile)(process.execPath, [file], { cwd: folder, env: {} })
    return stdout.trim().split('\n')
  }

  test('needs no optional peer, and the bundle names the one that it misses', async () => {
    expect(await printedWith([])).toEqual([
      'missingPackage Passwords need bcryptjs. Run: npm install bcryptjs',
      'missingPackage Install @electric-sql/pglite, or pass a `database`',
      '500',
    ])
  })

  test('makes a bundle that finds bcryptjs', async () => {
    expect((await printedWith(['bcryptjs']))[0]).toBe('true')
  })

  // PGlite is slow to start, and every bundle leaves the search for it to Node.
  if (bundler !== 'esbuild to CommonJS') return
  test('makes a bundle that finds PGlite', async () => {
    expect((await printedWith(['@electric-sql/pglite']))[1]).toBe('200')
  })
})
