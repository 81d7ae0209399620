import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { attempt, repository, run } from './workspace.js'

const tsc = `node "${join(repository, 'node_modules/typescript/bin/tsc')}" --pretty false`

test("a project that emits declarations can export every public function's result", async () => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'statekeep-declarations-')))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  symlinkSync(join(repository, 'node_modules'), join(folder, 'node_modules'), 'junction')
  // Only inside node_modules does the compiler keep to the package's exports.
  const project = join(folder, 'project')
  const installed = join(project, 'node_modules/statekeep')
  mkdirSync(installed, { recursive: true })
  cpSync(join(repository, 'package.json'), join(installed, 'package.json'))
  await run(`${tsc} -p tsconfig.build.json --emitDeclarationOnly --outDir "${installed}/dist"`, repository)

  cpSync(join(import.meta.dirname, 'declarations.fixture.ts'), join(project, 'library.mts'))
  const compilerOptions = {
    module: 'nodenext',
    strict: true,
    exactOptionalPropertyTypes: true,
    declaration: true,
    skipLibCheck: true,
  }
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  expect(await attempt(tsc, project)).toEqual({ code: 0, output: '' })
})
