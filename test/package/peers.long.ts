// Runs the project's own tests on the lowest version of every peer range, as package.json gives it.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { createProject, lowestVersions } from './project.js'
import { repository, run } from './workspace.js'

const CORE = ['store', 'state', 'changes', 'types', 'db', 'search'].map((name) => `test/${name}/`)

/** The tests of the code that reaches into MobX, whose production build renames what it finds there. */
const MOBX_INTERNALS = [
  'containers-as-values',
  'list-view',
  'maps-and-sets',
  'mobx-versions',
  'own-fields',
].map((name) => `test/store/${name}.test`)

/** Peers that are installed together, and the tests that use them. */
const SUITES = [
  { peers: ['mobx', 'react'], tests: [...CORE, 'test/react/', 'test/document/', 'test/persist/'] },
  {
    peers: ['@electric-sql/pglite', 'bcryptjs', 'pg'],
    tests: ['accounts', 'encoding', 'events'].map((name) => `test/server/${name}.test`),
  },
  { peers: ['yjs'], tests: ['test/text/'] },
  { peers: ['esbuild', 'vite'], tests: ['test/vite/'] },
]

/** Makes a copy of the source and the tests that has these versions of some packages. */
async function projectWith(versions: Record<string, string>): Promise<string> {
  // The apps that the plugin's tests make look for MobX in the copy alone.
  const packages = Object.entries({ mobx: '7', ...versions }).map(([name, version]) => `${name}@${version}`)
  if (versions.react) packages.push(`react-dom@${versions.react}`, 'react-compiler-runtime@1')
  const folder = await createProject(packages, [
    'src',
    'test',
    'docs',
    'tsconfig.json',
    'tsconfig.build.json',
  ])
  // The tests of the types run the compiler, and emit the package's declarations.
  symlinkSync(
    join(repository, 'node_modules/typescript'),
    join(folder, 'node_modules/typescript'),
    'junction',
  )
  cpSync(join(repository, 'package.json'), join(folder, 'package.json'))
  // Vitest runs on the repository's Vite, whichever one the tests are given, and so must its plugin.
  const plugin = JSON.stringify(join(repository, 'src/vite/index.ts'))
  const config = readFileSync(join(repository, 'vite.config.ts'), 'utf8')
  writeFileSync(join(folder, 'base.config.ts'), config.replace("'./src/vite/index.js'", plugin))
  return folder
}

/** Runs tests in a project, but for the endurance tests. `alias` replaces whole imports. */
async function expectToPass(
  folder: string,
  tests: string[],
  alias: Record<string, string> = {},
): Promise<void> {
  const settings = { resolve: { alias }, server: { fs: { allow: [folder, repository] } } }
  const config = `import { mergeConfig } from 'vitest/config'
    import base from './base.config.js'
    export default mergeConfig(base, ${JSON.stringify(settings)})`
  writeFileSync(join(folder, 'vite.config.ts'), config)
  const vitest = join(repository, 'node_modules/vitest/vitest.mjs')
  const output = await run(
    `node "${vitest}" run --project node --project browser --reporter verbose ${tests.join(' ')}`,
    folder,
  )
  // Vitest says nothing of a filter that matches no file.
  expect(tests.filter((path) => !output.includes(path))).toEqual([])
}

test('every peer has a suite', () => {
  expect(SUITES.flatMap(({ peers }) => peers).sort()).toEqual(Object.keys(manifest.peerDependencies).sort())
})

for (const { peers, tests } of SUITES) {
  const versions = Object.fromEntries(peers.map((peer) => [peer, lowestVersions(peer)[0]]))
  test(`the tests pass on ${peers.map((peer) => `${peer} ${versions[peer]}`).join(', ')}`, async () => {
    // React 18 lacks the module that compiled components import.
    const alias = versions.react ? { 'react/compiler-runtime': 'react-compiler-runtime' } : {}
    await expectToPass(await projectWith(versions), tests, alias)
  })
}

test.each(['6', '7'])('the tests of the plugin pass on Vite %s', async (vite) => {
  await expectToPass(await projectWith({ vite }), ['test/vite/'])
})

const [lowest6, lowest7] = lowestVersions('mobx')

// Up to 7.1.4, the `add` and `delete` of MobX's set call its `has`.
test.each([
  [lowest6, 'production.min'],
  ['6', 'development'],
  [lowest7, 'development'],
  ['7.1.3', 'development'],
  ['7', 'production.min'],
])('what reaches into MobX works on %s, in its %s build', async (mobx, build) => {
  const folder = await projectWith({ mobx })
  const file = join(folder, `node_modules/mobx/dist/mobx.cjs.${build}.js`)
  await expectToPass(folder, MOBX_INTERNALS, { mobx: file })
})
