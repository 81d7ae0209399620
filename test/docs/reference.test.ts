import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { readEntryPoints } from '../package/entry-points.js'

const reference = readFileSync(new URL('../../docs/reference.md', import.meta.url), 'utf8')

/** The table rows under each heading that names an entry point, without the tables' heads. */
const rowsByEntryPoint = new Map(
  reference
    .split(/^## /m)
    .slice(1)
    .map((section) => {
      const [heading, ...lines] = section.split('\n')
      const rows = lines.filter((line) => line.startsWith('|') && !/^\| (Export |-)/.test(line))
      return [heading.replaceAll('`', ''), rows]
    }),
)

/** The export whose signature starts a row, spelled as `readEntryPoints` spells it. */
function nameIn(row: string) {
  return /^\| `(?:class |<)?((?:type )?\w+)/.exec(row)?.[1] ?? row
}

const entryPoints = readEntryPoints()

test('the reference has a section for each entry point, and no other', () => {
  expect([...rowsByEntryPoint.keys()].sort()).toEqual(entryPoints.map(({ specifier }) => specifier).sort())
})

test.each(entryPoints)(
  'it has one line for each export of $specifier, and no other',
  ({ specifier, names }) => {
    expect(rowsByEntryPoint.get(specifier)?.map(nameIn).sort()).toEqual(names)
  },
)

// links.test.ts checks where the links lead.
test('each line has a signature, a few words and a link to a guide', () => {
  const complete = /^\| `[^`]+` +\| \S.* \| \[[^\]]+\]\([\w-]+\.md(#[\w-]+)?\) +\|$/
  const rows = [...rowsByEntryPoint.values()].flat()
  expect(rows.filter((row) => !complete.test(row))).toEqual([])
})
