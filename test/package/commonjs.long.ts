// The packed package in a CommonJS app that has Jest, no Babel set-up, and its own MobX and mobx-react-lite.
import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { install, lowestVersions } from './project.js'
import { attempt, createWorkspace, run } from './workspace.js'

let workspace: Awaited<ReturnType<typeof createWorkspace>>
let app: string

beforeAll(async () => {
  workspace = await createWorkspace()
  app = join(workspace.folder, 'app')
  cpSync(join(import.meta.dirname, 'commonjs-app'), app, { recursive: true })
  await run('npm init --yes', app)
  const tools = ['jest@30', 'jest-environment-jsdom@30', 'typescript@5.9']
  await install([workspace.tarball, 'mobx@6', 'react@19', 'react-dom@19', 'bcryptjs@3', ...tools], app)
})

afterAll(() => rmSync(workspace.folder, { recursive: true }))

/** Where MobX is installed. `npm ls` fails if a version does not fit the range of some package. */
async function copiesOfMobx(): Promise<string[]> {
  await run('npm ls --all', app)
  const paths = await run('npm ls mobx --all --parseable', app)
  return paths.split(/\r?\n/).filter((path) => path.endsWith('mobx'))
}

test('observer loads in an app that has no mobx-react-lite', async () => {
  expect(await run('npm ls --all', app)).not.toContain('mobx-react-lite')
  const script = `console.log(typeof require('statekeep/react').observer(() => null))`
  expect(await run(`node --no-warnings -e "${script}"`, app)).toBe('object\n')
})

test('import and require give one copy of the library, in Node and in a bundle', async () => {
  buildSync({ absWorkingDir: app, entryPoints: ['one-copy.mjs'], bundle: true, outfile: 'bundle.cjs' })
  expect(await run('node --no-warnings one-copy.mjs', app)).toBe('[]\n')
  expect(await run('node bundle.cjs', app)).toBe('[]\n')
})

// ts-jest compiles with the first of these.
test.each(['commonjs', 'node16', 'nodenext'])('the types are found with module %s', async (module) => {
  const command = `npx tsc typed.cts --noEmit --strict --skipLibCheck --target es2022 --module ${module}`
  expect(await attempt(command, app)).toEqual({ code: 0, output: '' })
})

describe.each([
  [lowestVersions('mobx')[0], '4'],
  ['7', '5'],
])('with MobX %s and mobx-react-lite %s', (mobx, lite) => {
  beforeAll(async () => {
    await run('npm uninstall --no-audit --no-fund mobx-react-lite', app)
    await install([`mobx@${mobx}`, `mobx-react-lite@${lite}`], app)
  })

  test('there is one MobX, which every package accepts', async () => {
    expect(await copiesOfMobx()).toEqual([join(app, 'node_modules/mobx')])
  })

  test('Jest passes in its node and jsdom environments', async () => {
    expect(await run('npx jest --runInBand', app)).toMatch(/Tests: +4 passed, 4 total/)
    expect(await run('npx jest --runInBand --env jsdom core', app)).toMatch(/Tests: +2 passed, 2 total/)
  })
})
