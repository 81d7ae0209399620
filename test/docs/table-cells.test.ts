import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'

const root = join(import.meta.dirname, '../..')
const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith('.md'),
)

/** What is longer reads better as a list or a short section. */
const LONGEST_CELL = 200

/** The cells of a page's tables as a reader sees them, so without the addresses of links. */
function cellsOf(page: string) {
  return readFileSync(join(root, page), 'utf8')
    .replaceAll(/^ *```[^]*?^ *```/gm, '')
    .split('\n')
    .filter((line) => /^ *\|/.test(line) && !/^[-|: ]+$/.test(line))
    .flatMap((row) => row.split(/(?<!\\)\|/))
    .map((cell) => cell.replaceAll(/\[([^\]]*)\]\([^)]*\)/g, '$1').trim())
}

test.each(pages)('no table cell in %s is a paragraph', (page) => {
  expect(cellsOf(page).filter((cell) => cell.length > LONGEST_CELL)).toEqual([])
})
