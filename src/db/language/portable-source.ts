const LINE_ENDS = '\\n\\r\u2028\u2029'
const SPACES = '\\t-\\r \xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff'
const NON_SPACES =
  '\\x00-\\x08\\x0e-\\x1f!-\x9f\xa1-\u167f\u1681-\u1fff\u200b-\u2027\u202a-\u202e\u2030-\u205e\u2060-\u2fff\u3001-\ufefe\uff00-\u{10ffff}'

/** A whole set in brackets, an escape, a dot or an anchor. */
const TOKEN = /\[(?:\\.|[^\\\]])*\]|\\.|[.^$]/gs
/** An escape, or a bracket that PCRE could take for the start of a POSIX set. */
const TOKEN_IN_BRACKETS = /\\.|\[/gs

/** The source of a `RegExp`, rewritten where it would mean something else when it is read back as PCRE. */
export function portableSource({ source, flags, multiline, dotAll, unicode }: RegExp): string {
  // Text with this option is read as JavaScript.
  if (flags.includes('v')) return source

  const escape = (token: string) => {
    if (token === '\\v') return '\\x0b'
    const isPlainLetter = /^\\[aehpzAEHNPQRVZ]/.test(token) && !unicode
    return isPlainLetter ? token[1] : token
  }
  const member = (token: string) => ({ '\\s': SPACES, '\\S': NON_SPACES, '[': '\\[' })[token] ?? escape(token)
  const outer: Record<string, string | undefined> = {
    '^': multiline ? `(?<![^${LINE_ENDS}])` : '^',
    $: multiline ? `(?![^${LINE_ENDS}])` : '$(?!\\n)',
    '.': dotAll ? '.' : `[^${LINE_ENDS}]`,
    '\\s': `[${SPACES}]`,
    '\\S': `[^${SPACES}]`,
    '[]': '[^\\w\\W]',
    '[^]': '[\\w\\W]',
  }
  const rewrite = (token: string) => {
    if (token[0] !== '[') return escape(token)
    return `[${token.slice(1).replace(TOKEN_IN_BRACKETS, member)}`
  }
  return source.replace(TOKEN, (token) => outer[token] ?? rewrite(token))
}
