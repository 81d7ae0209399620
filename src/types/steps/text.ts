import { isSequence, lengthOf, elementsOf, type Sequence } from '../core/characters.js'
import { isText, NUMBER_TEXT } from '../data/scalars.js'
import { checker, transformer, type Addition, type Modifiers } from './define.js'

/** The patterns of the checks on text. None can match in two ways, so all run in linear time. */
export const PATTERNS = {
  digit: /^[0-9]+$/,
  alpha: /^\p{L}[\p{L}\p{M}]*$/u,
  alnum: /^[\p{L}\p{N}][\p{L}\p{M}\p{N}]*$/u,
  numeric: NUMBER_TEXT,
  hexColor: /^#?([\da-fA-F]{3,4}|[\da-fA-F]{6}|[\da-fA-F]{8})$/,
  email:
    /^(?=[^@]{1,64}@.{1,253}$)[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+(\.[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+)*@((?!-)[\p{L}\p{M}\p{N}-]{1,63}(?<!-)\.)+\p{L}[\p{L}\p{M}\p{N}-]{1,62}$/u,
  securePassword: /^(?=[^]*?\p{Lu})(?=[^]*?\p{Ll})(?=[^]*?\d)(?=[^]*?[\p{P}\p{S}])/u,
  // The host's length is bounded, because `URL` takes quadratic time over a long foreign one.
  url: /^[hH][tT][tT][pP][sS]?:\/\/[^\s/\\?#]{1,1000}([/?#]\S*)?$/,
}

// Most addresses are short and ASCII, and this tells in a quarter of the time.
const PLAIN_EMAIL = /^[\w+-]+(?:\.[\w+-]+)*@(?:[a-z\d]+(?:-[a-z\d]+)*\.)+[a-z]{2,}$/

function isEmail(text: string): boolean {
  return (text.length <= 64 && PLAIN_EMAIL.test(text)) || PATTERNS.email.test(text)
}

function isUrl(text: string): boolean {
  if (!PATTERNS.url.test(text)) return false
  try {
    return !!new URL(text)
  } catch {
    return false
  }
}

function capitalize(text: string): string {
  const [first = ''] = text
  return first.toUpperCase() + text.slice(first.length).toLowerCase()
}

function padding(text: string, filler: string, length: number): string {
  const parts = elementsOf(String(filler))
  return Array.from({ length: length - lengthOf(text) }, (_, at) => parts[at % parts.length]).join('')
}

function replaceAll(text: string, search: string | RegExp, replacement: string): string {
  if (!isText(search)) {
    const everyMatch = new RegExp(search, search.flags.replace(/[gy]/g, '') + 'g')
    return text.replace(everyMatch, replacement)
  }
  // Empty text is found around every character.
  const pieces = search ? text.split(search) : ['', ...elementsOf(text), '']
  return pieces.join(replacement)
}

/** A transformer of text that takes no arguments, and after which earlier checks still hold. */
function tidy(change: (text: string) => string): Addition {
  return transformer(isText, change, { tidies: true })()
}

/** A check that text has a pattern. */
function matches(pattern: RegExp, message: string): Addition {
  return checker((text) => isText(text) && pattern.test(text), message, {
    keywords: (write) => write.pattern(pattern),
  })()
}

/** The transformers of text. */
export function textTransformers(): Modifiers {
  return {
    trim: tidy((text) => text.trim()),
    toLower: tidy((text) => text.toLowerCase()),
    toUpper: tidy((text) => text.toUpperCase()),
    toTitle: tidy((text) => text.replace(/[\p{L}\p{M}]+/gu, capitalize)),
    capitalize: tidy(capitalize),
    replace: transformer(isText, replaceAll),
    split: transformer(isText, (text, separator: string) =>
      separator ? text.split(separator) : elementsOf(text),
    ),
    padStart: transformer(
      isText,
      (text, filler: string, length: number) => padding(text, filler, length) + text,
    ),
    padEnd: transformer(
      isText,
      (text, filler: string, length: number) => text + padding(text, filler, length),
    ),
    toList: transformer(
      (value): value is Sequence => isSequence(value) || Symbol.iterator in Object(value),
      (value) => elementsOf(value),
    )(),
  }
}

/** The checks of text. */
export function textChecks(): Modifiers {
  return {
    // Unlike `test`, `search` keeps no position between calls.
    match: checker(
      (text: unknown, pattern: RegExp) => isText(text) && text.search(pattern) >= 0,
      'must match {pattern}',
      { argument: 'pattern', keywords: (write, pattern) => write.pattern(pattern) },
    ),
    url: checker((text) => isText(text) && isUrl(text), 'must be an http or https URL', {
      keywords: (write) => write.pattern(PATTERNS.url, 'uri'),
    })(),
    email: checker((text) => isText(text) && isEmail(text), 'must be an email address', {
      keywords: (write) => write.pattern(PATTERNS.email, 'email'),
    })(),
    hexColor: {
      ...matches(PATTERNS.hexColor, 'must be a hex color such as #1a2b3c'),
      ...tidy((text) => (PATTERNS.hexColor.test(text) ? text.replace('#', '') : text)),
    },
    securePassword: matches(
      PATTERNS.securePassword,
      'must have an upper-case letter, a lower-case one, a digit and punctuation',
    ),
    digit: matches(PATTERNS.digit, 'must have only digits'),
    alpha: matches(PATTERNS.alpha, 'must have only letters'),
    numeric: matches(PATTERNS.numeric, 'must be a number'),
    alnum: matches(PATTERNS.alnum, 'must have only letters and digits'),
  }
}
