/** The TypeScript blocks of a Markdown page as one module. */
export interface Example {
  /** Every line stands where it does on the page, so that errors give the page's line numbers. */
  code: string
  extension: 'ts' | 'tsx'
  needsNode: boolean
}

/** Joins a page's `ts` and `tsx` blocks; undefined if it has none. */
export function extractExample(markdown: string): Example | undefined {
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
