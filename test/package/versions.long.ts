// The versions of TypeScript that users may have, each with another version of MobX.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { readExamples } from '../docs/extract.js'
import { createProject, lowestVersions } from './project.js'
import { attempt, createWorkspace } from './workspace.js'

let workspace: Awaited<ReturnType<typeof createWorkspace>>

beforeAll(async () => {
  workspace = await createWorkspace()
})

afterAll(() => rmSync(workspace.folder, { recursive: true }))

test.each([
  ['5.9.3', lowestVersions('mobx')[0]],
  ['6.0.3', '6'],
  ['7.0.2', '7'],
])("the manual's examples compile on TypeScript %s with MobX %s", async (version, mobx) => {
  const packages = [workspace.tarball, `typescript@${version}`, `mobx@${mobx}`]
  const copied = ['test/docs/claims.ts', 'test/package/apps/decorated-board.ts']
  const folder = await createProject(packages, copied)
  const examples = join(folder, 'test/docs/examples/all')
  mkdirSync(examples, { recursive: true })
  for (const { page, code, extension } of readExamples()) {
    writeFileSync(join(examples, `${basename(page, '.md')}.${extension}`), code)
  }
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2022',
    jsx: 'react-jsx',
    types: ['node'],
    strict: true,
    noEmit: true,
  }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  const { output } = await attempt('npx tsc --version && npx tsc', folder)
  // Our declarations are checked too; those of other packages are not ours to mend.
  const ours = output.split(/^(?=\S)/m).filter((line) => !/^\S*node_modules\/(?!statekeep\/)/.test(line))
  expect(ours.join('').trim()).toBe(`Version ${version}`)
})
