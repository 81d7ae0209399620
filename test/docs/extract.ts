import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

/** The TypeScript blocks of a Markdown page as one module. */
export interface Example {
  page: string
  /** Every line stands where it does on the page, so that errors give the page's line numbers. */
  code: string
  extension: 'ts' | 'tsx'
  needsNode: boolean
}

/** The examples of the README and of every page under docs/. The tutorial is an app, with a test of its own. */
export function readExamples(): Example[] {
  const root = join(import.meta.dirname, '../..')
  const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]
  return pages
    .filter((page) => page.endsWith('.md') && page !== 'docs/tutorial.md')
    .flatMap((page) => extractExample(page, readFileSync(join(root, page), 'utf8')) ?? [])
}

/** Joins a page's `ts` and `tsx` blocks; undefined if it has none. */
export function extractExample(page: string, markdown: string): Example | undefined {
  const languages = new Set<string>()
  let language: string | undefined
  const lines = markdown.split('\n').map((line, index) => {
    const fence = /^\s*```(\S*)/.exec(line)
    if (fence) {
      language = language === undefined ? fence[1].replace('typescript', 'ts') : undefined
      return ''
    }
    if (language !== 'ts' && language !== 'tsx') return ''
    languages.add(language)
    return withClaim(line, index + 1)
  })
  if (!languages.size) return undefined
  const code = `import { claim as __claim } from '../../claims.js';${lines.join('\n')}`
  return {
    page,
    code,
    extension: languages.has('tsx') ? 'tsx' : 'ts',
    needsNode: /from '(node:.*|statekeep\/(server|vite)|vite)'/.test(code),
  }
}

/** Turns `expression // => value` into a call that records both sides. */
function withClaim(line: string, number: number): string {
  const [, indent, statement, value] = /^(\s*)(\S.*?) +\/\/ => (.+)$/.exec(line) ?? []
  if (!statement) return line
  const declared = /^(?:const|let) (\w+)/.exec(statement)?.[1]
  const subject = declared ?? /^console\.log\((.*)\)$/.exec(statement)?.[1] ?? statement
  return `${indent}${declared ? statement : ''};__claim(${number}, ${subject}, ${value});`
}
