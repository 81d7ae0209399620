import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { extractExample } from './extract.js'
import { run } from './runner.js'

const root = join(import.meta.dirname, '../..')
// Inside the project, so that the examples find its packages.
mkdirSync(join(import.meta.dirname, '.generated'), { recursive: true })
const folder = mkdtempSync(join(import.meta.dirname, '.generated/comments-'))
afterAll(() => rmSync(folder, { recursive: true }))

/** Each `@example` in the source, written to a file whose name says where it stands. */
const examples = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts'))
  .flatMap((path) => {
    const source = readFileSync(join(root, 'src', path), 'utf8')
    return Array.from(source.matchAll(/@example[^]*?\*\//g), ({ 0: comment, index }) => {
      const place = `${path}:${source.slice(0, index).split('\n').length}`
      const example = extractExample(place, comment.replaceAll(/^ *\* ?/gm, ''))
      if (!example) throw new Error(`The @example at ${place} has no ts block`)
      const file = join(folder, `${place.replaceAll(/\W/g, '-')}.${example.extension}`)
      writeFileSync(file, example.code)
      return { place, file, code: example.code }
    })
  })

test('the examples in doc comments compile', () => {
  expect(examples.length).toBeGreaterThan(30)
  const config = join(folder, 'tsconfig.json')
  writeFileSync(config, JSON.stringify({ extends: join(root, 'tsconfig.json'), include: ['.'] }))
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', config], { encoding: 'utf8' })
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' })
})

// The others need a page, a storage or a server.
const inMemory = examples.filter(
  ({ code }) => code.includes(';__claim(') && !/statekeep\/(persist|react|server|vite)/.test(code),
)

test.each(inMemory)('the example at $place gives the values that it shows', async ({ file }) => {
  const claims = await run(file)
  expect(claims.map(({ actual }) => actual)).toEqual(claims.map(({ claimed }) => claimed))
})
