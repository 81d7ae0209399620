import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

/** The compiler's errors for one file, under the project's own options. */
function compile(file) {
  mkdirSync(path('../../node_modules/.cache'), { recursive: true })
  const folder = mkdtempSync(path('../../node_modules/.cache/inference-'))
  try {
    const config = { extends: path('../../tsconfig.json'), include: [], files: [path(file)] }
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config))
    const tsc = path('../../node_modules/typescript/bin/tsc')
    const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '-p', folder, '--pretty', 'false'], {
      encoding: 'utf8',
    })
    return { status, output: stdout + stderr }
  } finally {
    rmSync(folder, { recursive: true })
  }
}

test('fields, input and snapshots are inferred, and what must not compile does not', () => {
  expect(compile('inference.test-d.ts')).toEqual({ status: 0, output: '' })
})

test('compile errors name the mistake in one short line', () => {
  const errors = [...compile('mistakes.fixture.ts').output.matchAll(/error TS\d+: (.*)/g)].map(
    ([, text]) => text,
  )
  expect(errors).toEqual([
    expect.stringContaining("Property 'trim' does not exist on type 'NumberChain"),
    expect.stringContaining("Did you mean 'minLength'?"),
    expect.stringContaining("Property 'name' is missing"),
    expect.stringContaining("Type 'string' is not assignable to type 'number'"),
    expect.stringContaining("Did you mean to write 'name'?"),
  ])
  expect(errors.filter((text) => text.length > 250)).toEqual([])
})
