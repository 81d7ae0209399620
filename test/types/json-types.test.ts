import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { attempt, repository, run } from '../package/workspace.js'

test('toJSON is typed, and loose uses compile, in a project that emits declarations', async () => {
  const cache = join(repository, 'node_modules/.cache')
  mkdirSync(cache, { recursive: true })
  const project = mkdtempSync(join(cache, 'json-types-'))
  onTestFinished(() => rmSync(project, { recursive: true }))
  const tsc = `node "${join(repository, 'node_modules/typescript/bin/tsc')}" --pretty false`

  // Only an installed package hides the types that its entry points do not export.
  const installed = join(project, 'node_modules/statekeep')
  await run(`${tsc} -p tsconfig.build.json --emitDeclarationOnly --outDir "${installed}/dist"`, repository)
  cpSync(join(repository, 'package.json'), join(installed, 'package.json'))

  const files = ['json.test-d.ts', 'loose-json.test-d.ts']
  for (const file of files) cpSync(join(import.meta.dirname, file), join(project, file))
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2022',
    strict: true,
    declaration: true,
    emitDeclarationOnly: true,
    skipLibCheck: true,
  }
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
  expect(await attempt(tsc, project)).toEqual({ code: 0, output: '' })
})
