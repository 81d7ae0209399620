// MongoDB reads a pattern with PCRE, in UTF mode. This file rewrites such a pattern for JavaScript's `u` mode.
// What it does not know, it refuses or leaves to that mode, which refuses all syntax that is not its own.

const VERTICAL = '\\n-\\r\\x85\\u2028\\u2029'

/** The members of the sets that JavaScript lacks or fills differently, by the letter after the backslash. */
const SETS: Record<string, string | undefined> = {
  s: '\\t-\\r ',
  h: '\\t \\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000',
  v: VERTICAL,
  S: '\\0-\\x08\\x0e-\\x1f!-\\u{10ffff}',
}

const POSIX_SETS = new Map(
  Object.entries({
    alnum: 'A-Za-z\\d',
    alpha: 'A-Za-z',
    ascii: '\\0-\\x7f',
    blank: '\\t ',
    cntrl: '\\0-\\x1f\\x7f',
    digit: '\\d',
    graph: '!-~',
    lower: 'a-z',
    print: ' -~',
    punct: '!-/:-@[-`{-~',
    space: SETS.s,
    upper: 'A-Z',
    word: '\\w',
    xdigit: 'A-Fa-f\\d',
  }),
)

const END_OR_LAST_NEWLINE = '(?=\\n?$)'

/** The escapes that stand only outside brackets. The result never has the `m` flag, so `^` and `$` are the ends. */
const OUTER_ESCAPES: Record<string, string | undefined> = {
  A: '^',
  z: '$',
  Z: END_OR_LAST_NEWLINE,
  B: '\\B',
  N: '[^\\n]',
  H: `[^${SETS.h}]`,
  V: `[^${VERTICAL}]`,
  R: `(?:\\r\\n|(?!\\r\\n)[${VERTICAL}])`,
}

const ESCAPE =
  /\\(?:Q.*?(?:\\E|$)|[pPxu]\{[^}]*\}|[pPc].|x[\da-fA-F]{1,2}|u[\da-fA-F]{4}|0[0-7]{0,2}|\d+|k<\w+>|.)/suy
const BRACKETS_START = /\[\^?(?:\](?=.*\]))?/sy
const POSIX_SET = /\[([:.=])[^\]]*\1\]/y
const GROUP_START = /\((?:\?(?:P?<\w+>|<?[=!]|:))?/y
const QUANTIFIER = /[*+?]|\{\d+(?:,\d*)?\}/y
/** Inline options, atomic groups, recursion, conditions, verbs, and the counts that only newer PCREs read as such. */
const UNSUPPORTED = /\([?*](?!P?<\w+>|<?[=!]|:).?|\{[ \t,]*\d[\d \t,]*\}/y
const COMMENT = /\(\?#[^)]*\)/y
const SPACING = /[\t-\r \x85\u200e\u200f\u2028\u2029]|#[^\n]*/y
const CHARACTER = /./suy

/** A group that is being read. */
interface OpenGroup {
  /** Its number and name, if it captures. */
  readonly names: string[]
  /** The captures inside it that have certainly matched by now. */
  matched: string[]
  /** It has alternatives or is a lookaround, so nothing is certain of its captures after it. */
  isUncertain: boolean
}

/** Compiles a PCRE pattern with MongoDB's options. It throws for what JavaScript cannot match in the same way. */
export function compilePcre(pattern: string, options: string): RegExp {
  const [inline = '', on = '', off = ''] = /^\(\?(?!.*xx)([imsx]*)(?:-([imsx]*))?\)/.exec(pattern) ?? []
  const flags = new Set(options + on)
  for (const flag of off) flags.delete(flag)
  const unknown = [...flags].find((flag) => !'imsxud'.includes(flag))
  if (unknown) throw new Error(`"${unknown}" is not an option. Use i, m, s or x`)
  const source = new Translator(pattern.slice(inline.length), flags).translate()
  return new RegExp(source, flags.has('i') ? 'iu' : 'u')
}

/** Reads a PCRE pattern token by token, and writes the JavaScript for each. */
class Translator {
  private position = 0
  private captures = 0
  private group: OpenGroup = { names: [], matched: [], isUncertain: false }
  private readonly outerGroups: OpenGroup[] = []
  /** How many captures were certain before the last item, which a quantifier may yet make optional. */
  private matchedBeforeItem = 0

  constructor(
    private readonly pattern: string,
    private readonly flags: ReadonlySet<string>,
  ) {}

  translate(): string {
    let source = ''
    let isQuantified = false
    while (this.position < this.pattern.length) {
      const ignored = this.take(COMMENT) ?? (this.flags.has('x') ? this.take(SPACING) : undefined)
      if (ignored) continue
      const quantifier = this.take(QUANTIFIER)
      if (isQuantified && quantifier === '+') refuse('a possessive quantifier')
      const allowsNone = !!quantifier && /^([*?]|\{0)/.test(quantifier)
      if (allowsNone) this.group.matched.length = this.matchedBeforeItem
      isQuantified = !!quantifier
      source += quantifier ?? this.item()
    }
    return source
  }

  /** Moves past the token, if it is next. */
  private take(token: RegExp): string | undefined {
    token.lastIndex = this.position
    const text = token.exec(this.pattern)?.[0]
    this.position += text?.length ?? 0
    return text
  }

  private item(): string {
    this.matchedBeforeItem = this.group.matched.length
    const unsupported = this.take(UNSUPPORTED) ?? this.take(POSIX_SET)
    if (unsupported) refuse(unsupported)
    const groupStart = this.take(GROUP_START)
    if (groupStart) return this.openGroup(groupStart)
    const bracketsStart = this.take(BRACKETS_START)
    if (bracketsStart) return this.brackets(bracketsStart)
    const escape = this.take(ESCAPE)
    if (escape) return this.outerEscape(escape)

    const character = this.take(CHARACTER) ?? ''
    const isMultiline = this.flags.has('m')
    switch (character) {
      case '.':
        return this.flags.has('s') ? '[^]' : '[^\\n]'
      case '^':
        return isMultiline ? '(?<=^|\\n(?!$))' : '^'
      case '$':
        return isMultiline ? '(?=\\n|$)' : END_OR_LAST_NEWLINE
      case '|':
        this.group.matched = []
        this.group.isUncertain = true
        this.matchedBeforeItem = 0
        return '|'
      case ')':
        return this.closeGroup()
      case '\\':
        return refuse('a backslash at the end')
      default:
        return literal(character)
    }
  }

  private openGroup(start: string): string {
    const name = /<(\w+)>/.exec(start)?.[1]
    const names = name ? [name] : []
    if (name || start === '(') {
      this.captures++
      names.push(String(this.captures))
    }
    this.outerGroups.push(this.group)
    this.group = { names, matched: [], isUncertain: /[=!]/.test(start) }
    return start.replace('?P', '?')
  }

  private closeGroup(): string {
    const { names, matched, isUncertain } = this.group
    this.group = this.outerGroups.pop() ?? this.group
    this.matchedBeforeItem = this.group.matched.length
    this.group.matched.push(...names, ...(isUncertain ? [] : matched))
    return ')'
  }

  private outerEscape(escape: string): string {
    const reference = /^\\(?:k<)?([1-9]\d*|\w+(?=>))/.exec(escape)?.[1]
    if (reference) {
      // A reference to a group that has not matched fails in PCRE, and matches empty text in JavaScript.
      const isCertain = [...this.outerGroups, this.group].some(({ matched }) => matched.includes(reference))
      return isCertain ? `(?:${escape})` : refuse(`${escape}, whose group may not have matched,`)
    }
    const set = this.setOf(escape)
    return set ? `[${set}]` : (OUTER_ESCAPES[escape[1]] ?? charactersOf(escape))
  }

  private brackets(start: string): string {
    let source = start.replace(']', '\\]')
    // A hyphen beside a set is itself, as in `[\w-.]`.
    let isAfterSet = false
    let hyphenAt = -1
    for (;;) {
      const token = this.take(POSIX_SET) ?? this.take(ESCAPE) ?? this.take(CHARACTER)
      if (token === undefined) return refuse('a [ without its ]')
      if (token === ']') return `${source}]`
      const set = this.setOf(token)
      if (set && hyphenAt === source.length - 1) source = `${source.slice(0, -1)}\\-`
      if (token === '-' && !isAfterSet) {
        hyphenAt = source.length
        source += '-'
      } else if (set) {
        source += set
      } else {
        source += token[0] === '\\' ? charactersOf(token) : literal(token)
      }
      isAfterSet = !!set
    }
  }

  /** What goes between brackets for a token that names a set of characters. */
  private setOf(token: string): string | undefined {
    const isPosixSet = /^\[./.test(token)
    if (isPosixSet) {
      const members = token[1] === ':' ? POSIX_SETS.get(token.slice(2, -2)) : undefined
      return members ?? refuse(token)
    }
    if (/^\\[dDwW]/.test(token)) return token
    const property = /^\\([pP])\{?(\^?)([^}]+)/.exec(token)
    if (!property) return token[0] === '\\' ? SETS[token[1]] : undefined

    const [, letter, caret, given] = property
    const name = given.replace('L&', 'LC')
    // Whether these still tell the cases apart depends on the version of PCRE.
    if (this.flags.has('i') && /^L[ultC]$/.test(name)) refuse(`${token} with the option i`)
    const isNegated = (letter === 'P') !== (caret === '^')
    return `\\${isNegated ? 'P' : 'p'}{${isProperty(name) ? name : `Script_Extensions=${name}`}}`
  }
}

function isProperty(name: string): boolean {
  try {
    return new RegExp(`\\p{${name}}`, 'u').unicode
  } catch {
    return false
  }
}

/** The characters that an escape stands for. */
function charactersOf(escape: string): string {
  const [, letter] = escape
  const rest = escape.slice(2)
  if (letter === 'Q') return literal(rest.replace(/\\E$/, ''))
  if (letter === 'x' && rest) return `\\u{${rest.replace(/[{}]/g, '')}}`
  if (letter === '0') return `\\u{${parseInt(`0${rest}`, 8).toString(16)}}`
  if (letter === 'a') return '\\x07'
  if (letter === 'e') return '\\x1b'
  if (/[bcfnrtu]/.test(letter)) return escape
  return /[a-z\d]/i.test(letter) ? refuse(escape) : literal(escape.slice(1))
}

/** Text that matches itself, inside brackets and outside. */
function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|-]/g, (mark) => `\\x${mark.charCodeAt(0).toString(16)}`)
}

function refuse(what: string): never {
  throw new Error(`${what} is not supported in a pattern given as text. Rewrite the pattern, or use a RegExp`)
}
