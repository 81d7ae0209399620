// The older TypeScript and React that users may have, installed apart from the project's own.
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { readExamples } from '../docs/extract.js'
import { attempt, createWorkspace, repository, run } from './workspace.js'

const typescripts = { '5.9': '5.9.3', '6': '6.0.3', '7': '7.0.2' }

let workspace: Awaited<ReturnType<typeof createWorkspace>>

beforeAll(async () => {
  workspace = await createWorkspace()
  // What a project below does not install, it finds here.
  symlinkSync(join(repository, 'node_modules'), join(workspace.folder, 'node_modules'), 'junction')
})

afterAll(() => rmSync(workspace.folder, { recursive: true }))

async function createProject(name: string, packages: string[], copied: string[]): Promise<string> {
  const folder = join(workspace.folder, name)
  for (const path of copied) cpSync(join(repository, path), join(folder, path), { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  await run(`npm install ${packages.join(' ')}`, folder)
  return folder
}

test.each(Object.entries(typescripts))(
  "the manual's examples compile on TypeScript %s",
  async (_name, version) => {
    const packages = [`"${workspace.tarball}"`, `typescript@${version}`]
    const copied = ['test/docs/claims.ts', 'test/package/apps/decorated-board.ts']
    const folder = await createProject(`typescript-${version}`, packages, copied)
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
  },
)

test('the tests of the hooks pass on React 18', async () => {
  const packages = [
    'react@18.3.1',
    'react-dom@18.3.1',
    'react-compiler-runtime@1',
    'mobx@7',
    'mobx-react-lite@5',
  ]
  const copied = ['src', 'test/react', 'test/support', 'tsconfig.json']
  const folder = await createProject('react-18', packages, copied)
  cpSync(join(repository, 'vite.config.ts'), join(folder, 'base.config.ts'))
  writeFileSync(
    join(folder, 'vite.config.ts'),
    `import { mergeConfig } from 'vite'
    import base from './base.config.js'
    export default mergeConfig(base, {
      resolve: { alias: { 'react/compiler-runtime': 'react-compiler-runtime' } },
      server: { fs: { allow: ${JSON.stringify([folder, repository])} } },
    })`,
  )
  writeFileSync(
    join(folder, 'test/react/version.browser.test.ts'),
    `import { version } from 'react'
    import { expect, test } from 'vitest'
    test('this is React 18', () => expect(version).toBe('18.3.1'))`,
  )
  const output = await run(
    `node "${join(repository, 'node_modules/vitest/vitest.mjs')}" run test/react`,
    folder,
  )
  expect(output).toMatch(/Tests +\d+ passed/)
})
