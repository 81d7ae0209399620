import type { Traits } from '../core/traits.js'
import { wrongType, type DataName, type DataType } from '../core/data-type.js'
import { fromBase64, toBase64 } from './base64.js'

/** Decimal number text. No part of it can match in two ways, so it runs in linear time. */
export const NUMBER_TEXT = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/
/** The text of a `decimal`. */
export const DECIMAL_TEXT = /^-?\d+(\.\d+)?$/
/** The text of a `bigint`. */
export const INTEGER_TEXT = /^-?\d+$/
/** The most characters in a `bigint` or `decimal`, since parsing one takes more than linear time. */
export const MAX_DIGITS = 10_000

const PAST_SAFE = 'but a number past 2^53 has lost digits. Send it as text, for a str or bigint'

/** Whether a value is text. */
export const isText = (value: unknown): value is string => typeof value === 'string'

/** `str` and `id`. */
export function textType(name: DataName, { strict }: Traits, trim?: boolean): DataType {
  return {
    name,
    expected: 'text',
    kind: 'string',
    empty: '',
    holds: isText,
    asIs: trim ? undefined : isText,
    convert(input) {
      if (typeof input === 'string') return trim ? input.trim() : input
      if (strict || !Number.isFinite(input)) return wrongType('text', input)
      return Math.abs(input as number) < 2 ** 53 ? String(input) : wrongType('text', input, PAST_SAFE)
    },
  }
}

/** `int` and `float`. */
export function numericType(name: 'int' | 'float', { strict }: Traits): DataType {
  const expected = name === 'int' ? 'an integer' : 'a number'
  const holds = name === 'int' ? Number.isSafeInteger : Number.isFinite
  return {
    name,
    expected,
    kind: 'number',
    empty: 0,
    holds,
    asIs: holds,
    convert(input) {
      if (holds(input)) return input
      if (isText(input) && !strict) {
        const text = input.trim()
        if (!text) return null
        if (!NUMBER_TEXT.test(text)) {
          const cause = /\d[,' \u00a0\u202f]\d/.test(text)
            ? 'but a comma or space between digits is ambiguous. Write it as 1234.5'
            : 'not other text'
          return wrongType(expected, input, cause)
        }
        input = +text
        if (/^[+-]?\d+$/.test(text) && !Number.isSafeInteger(input))
          return wrongType(expected, input, PAST_SAFE)
        if (holds(input)) return input
      }
      if (!Number.isFinite(input)) return wrongType(expected, input)
      return wrongType(expected, input, Number.isInteger(input) ? PAST_SAFE : 'not a fraction')
    },
  }
}

/** `bool`. */
export function boolType({ strict }: Traits): DataType {
  const expected = 'true or false'
  const holds = (value: unknown) => typeof value === 'boolean'
  return {
    name: 'bool',
    expected,
    kind: 'boolean',
    empty: false,
    holds,
    asIs: holds,
    convert(input) {
      if (typeof input === 'boolean') return input
      const word = !strict && (isText(input) || typeof input === 'number') ? String(input).trim() : ''
      if (/^(true|yes|1)$/i.test(word)) return true
      if (/^(false|no|0)$/i.test(word)) return false
      return wrongType(expected, input)
    },
  }
}

/** A type whose JSON is text. `parse` gives nothing, or throws, for other text. */
function textCoded<T>(
  name: DataName,
  expected: string,
  holds: (value: unknown) => boolean,
  encode: (value: T) => string,
  parse: (text: string) => T | undefined,
): DataType {
  const decode = (json: unknown) => {
    if (!isText(json)) return wrongType(expected, json)
    try {
      return parse(json) ?? wrongType(expected, json, 'not other text')
    } catch {
      return wrongType(expected, json, 'not other text')
    }
  }
  // A value goes through its text too, which copies it.
  const convert = (input: unknown) => decode(holds(input) ? encode(input as T) : input)
  return { name, expected, holds, encode, decode, convert }
}

function isDigits(pattern: RegExp, text: unknown): boolean {
  return isText(text) && text.length <= MAX_DIGITS && pattern.test(text)
}

/** `bigint`. */
export function bigintType(): DataType {
  return textCoded<bigint>(
    'bigint',
    `a bigint, or text of up to ${MAX_DIGITS} digits`,
    (value) => typeof value === 'bigint' && isDigits(INTEGER_TEXT, String(value)),
    String,
    (text) => (isDigits(INTEGER_TEXT, text) ? BigInt(text) : undefined),
  )
}

/** `decimal`. */
export function decimalType(): DataType {
  const expected = `decimal text such as "12.50", of up to ${MAX_DIGITS} digits`
  const holds = (value: unknown) => isDigits(DECIMAL_TEXT, value)
  return {
    name: 'decimal',
    expected,
    kind: 'string',
    empty: '0',
    holds,
    convert: (input) =>
      holds(input) ? input : wrongType(expected, input, isText(input) ? 'not other text' : undefined),
  }
}

/** `bytes`, as base64. */
export function bytesType(): DataType {
  const holds = (value: unknown) => value instanceof Uint8Array
  const type = textCoded('bytes', 'a Uint8Array or base64 text', holds, toBase64, fromBase64)
  return { ...type, convert: (input) => (holds(input) ? new Uint8Array(input) : type.convert(input)) }
}

/** `regexp`, as `/source/flags`. Text without the slashes is a source. */
export function regexpType(): DataType {
  return textCoded<RegExp>(
    'regexp',
    'a regular expression',
    (value) => value instanceof RegExp,
    String,
    (text) => {
      const [, source = text, flags] = /^\/(.+)\/([dgimsuvy]*)$/s.exec(text) ?? []
      return new RegExp(source, flags)
    },
  )
}
