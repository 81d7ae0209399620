import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { expect, inject, onTestFinished, test } from 'vitest'
import { run } from '../package/workspace.js'
import { typeErrors } from './type-check.js'

const apps = inject('apps')

/** The exports that the released commit lists, a section for each entry point. */
const sections = readFileSync(join(inject('releasedSource'), 'test/package/exports.txt'), 'utf8')
  .trim()
  .split('\n\n')
  .map((section) => {
    const [entry, ...lines] = section.split('\n  ')
    return { entry, lines }
  })

function scratchFolder(app: string): string {
  const folder = mkdtempSync(join(app, 'exports-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

/** Imports an entry point in a new process, and gives the `typeof` of each export. */
async function valuesOf(app: string, entry: string): Promise<Record<string, string>> {
  const folder = scratchFolder(app)
  writeFileSync(
    join(folder, 'values.js'),
    `import { writeFileSync } from 'node:fs'
    import * as values from '${entry}'
    const kinds = Object.entries(values).map(([name, value]) => [name, typeof value])
    writeFileSync('values.json', JSON.stringify(Object.fromEntries(kinds)))`,
  )
  await run('node values.js', folder)
  return JSON.parse(readFileSync(join(folder, 'values.json'), 'utf8'))
}

/** Which of the released names the declarations have as types, and which as values. A class is both. */
async function declarationsOf(app: string): Promise<string[]> {
  const uses = sections.flatMap(({ entry, lines }) =>
    lines.flatMap((line) => {
      const name = `import('${entry}').${line.replace('type ', '')}`
      return [name, `typeof ${name}`]
    }),
  )
  const folder = scratchFolder(app)
  writeFileSync(
    join(folder, 'uses.ts'),
    uses.map((use, index) => `export type T${index} = ${use}`).join('\n'),
  )

  // A generic type that lacks its arguments is there all the same.
  const errors = (await typeErrors(app, folder)).filter((error) => !/error TS(2314|2707):/.test(error))
  return uses.filter((_use, index) => !errors.some((error) => error.startsWith(`uses.ts(${index + 1},`)))
}

test.each(sections)('$entry exports every value that it did', async ({ entry, lines }) => {
  const released = await valuesOf(apps.released, entry)
  expect(Object.keys(released).sort()).toEqual(lines.filter((line) => !line.startsWith('type ')))
  expect(await valuesOf(apps.today, entry)).toMatchObject(released)
})

test('every released type and value is still declared', async () => {
  const released = await declarationsOf(apps.released)
  expect(released.length).toBeGreaterThan(sections.flatMap(({ lines }) => lines).length)
  expect(released).not.toContain(`typeof import('statekeep').Snapshot`)

  const today = await declarationsOf(apps.today)
  expect(released.filter((use) => !today.includes(use))).toEqual([])
})

test('package.json can still be imported', () => {
  const requireInApp = createRequire(join(apps.today, 'package.json'))
  expect(requireInApp('statekeep/package.json').name).toBe('statekeep')
})
