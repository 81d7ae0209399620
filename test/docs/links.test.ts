import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

const root = join(import.meta.dirname, '../..')
const pages = [...readdirSync(root), ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith('.md'),
)

/** A page without its code blocks, whose comments can look like headings. */
function proseOf(file: string) {
  return readFileSync(file, 'utf8').replaceAll(/^ *```[^]*?^ *```/gm, '')
}

/** The anchors that GitHub gives a page's headings. A repeated one gets `-1`, `-2` and so on. */
function anchorsOf(file: string) {
  const anchors = new Set<string>()
  for (const [, heading] of proseOf(file).matchAll(/^#+ (.+)$/gm)) {
    const slug = heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-')
    let anchor = slug
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`
    anchors.add(anchor)
  }
  return anchors
}

/** The targets of a page's links and images, but for those on the web. */
function localLinksOf(file: string) {
  const text = proseOf(file).replaceAll(/`[^`\n]*`/g, '')
  return Array.from(text.matchAll(/\]\(([^)\s]+)\)/g), ([, target]) => target).filter(
    (target) => !/^[a-z]+:/.test(target),
  )
}

function leadsSomewhere(link: string, from: string) {
  const [path, anchor] = link.split('#')
  const file = path ? join(dirname(from), path) : from
  return existsSync(file) && (anchor === undefined || anchorsOf(file).has(anchor))
}

test.each(pages)('every link in %s leads to a file and a heading that exist', (page) => {
  const file = join(root, page)
  expect(localLinksOf(file).filter((link) => !leadsSomewhere(link, file))).toEqual([])
})

test('the README links to every page of the manual', () => {
  const linked = localLinksOf(join(root, 'README.md')).map((link) => link.split('#')[0])
  expect(pages.filter((page) => page.startsWith('docs/') && !linked.includes(page))).toEqual([])
})
