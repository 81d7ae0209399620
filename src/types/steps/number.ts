import { isText, MAX_DIGITS, NUMBER_TEXT } from '../data/scalars.js'
import { checker, isAnything, optionalCall, transformer, type Modifiers } from './define.js'

type Numeric = number | bigint | string

const isNumber = (value: unknown): value is number => typeof value === 'number'

/** A number as its digits and a power of ten: 1.25 is 125 and -2. */
function toDecimal(number: Numeric): { digits: string; power: number } | undefined {
  const match = /^(-?\d+)(?:\.(\d+))?(?:e([+-]\d{1,3}))?$/.exec(String(number))
  if (!match || match[0].length > MAX_DIGITS) return undefined
  const [, whole, fraction = '', exponent = 0] = match
  return { digits: whole + fraction, power: Number(exponent) - fraction.length }
}

/** Two numbers, bigints or decimal texts as integers on one scale, so that arithmetic on them is exact. */
function scaled(a: Numeric, b: Numeric): bigint[] | undefined {
  const first = toDecimal(a)
  const second = toDecimal(b)
  if (!first || !second) return undefined
  const least = Math.min(first.power, second.power)
  return [first, second].map(({ digits, power }) => BigInt(digits + '0'.repeat(power - least)))
}

/** Negative if `a` is less than `b`, and so on; NaN unless both are numbers of some kind. */
function compare(a: Numeric, b: Numeric): number {
  if (isNumber(a) && isNumber(b)) return a - b
  const pair = scaled(a, b)
  if (pair) return Number(pair[0] - pair[1])
  return Math.abs(Number(b)) === Infinity ? -Number(b) : NaN
}

function isMultiple(value: Numeric, divisor: Numeric): boolean {
  if (Number.isInteger(value) && Number.isInteger(divisor))
    return (value as number) % (divisor as number) === 0
  const pair = scaled(value, divisor)
  return !!pair && pair[1] !== 0n && pair[0] % pair[1] === 0n
}

function round(value: number, decimals = 0): number {
  const scale = 10 ** Math.abs(decimals)
  const shifted = decimals < 0 ? value / scale : value * scale
  if (!(Math.abs(shifted) < 2 ** 52)) return value
  // Fifteen digits drop the noise that would round 1.005 down.
  const rounded = Math.round(decimals && Math.abs(shifted) < 1e14 ? +shifted.toPrecision(15) : shifted)
  return decimals < 0 ? rounded * scale : rounded / scale
}

function toFloat(value: unknown): unknown {
  return typeof value === 'boolean' || (isText(value) && NUMBER_TEXT.test(value.trim())) ? +value : value
}

/** The remainder with the sign of the divisor, where `%` gives it that of the value. */
function modulo(value: number, divisor: number): number {
  const remainder = value % divisor
  const signsDiffer = value < 0 !== divisor < 0
  return remainder && signsDiffer ? remainder + divisor : remainder
}

/** The transformers of numbers. */
export function numberTransformers(): Modifiers {
  // Adding zero turns -0, which JSON cannot carry, into 0.
  const math = (change: (value: number, operand: number) => number) =>
    transformer(isNumber, (value, operand: number) => change(value, operand) + 0)
  const tidy = (change: (value: number, operand: number) => number) =>
    transformer(isNumber, (value, operand: number) => change(value, operand) + 0, { tidies: true })
  return {
    upperBound: tidy(Math.min),
    lowerBound: tidy(Math.max),
    add: math((a, b) => a + b),
    sub: math((a, b) => a - b),
    mul: math((a, b) => a * b),
    div: math((a, b) => a / b),
    mod: math(modulo),
    pow: math(Math.pow),
    sqrt: math(Math.sqrt)(),
    abs: math(Math.abs)(),
    floor: tidy(Math.floor)(),
    ceil: tidy(Math.ceil)(),
    round: optionalCall(tidy(round)),
  }
}

/** The conversions between primitives. */
export function conversionSteps(): Modifiers {
  return {
    toFloat: transformer(isAnything, toFloat)(),
    toInt: transformer(isAnything, (value) => {
      const number = toFloat(value)
      return isNumber(number) ? Math.trunc(number) + 0 : number
    })(),
    toStr: transformer(isAnything, (value) => (Object(value) === value ? value : String(value)))(),
    toBool: transformer(isAnything, (value) => value !== 'false' && !!value)(),
    inverse: transformer(isAnything, (value) => (typeof value === 'boolean' ? !value : value))(),
  }
}

/** A way to compare with a limit: its test of what `compare` gives, and its keyword in JSON Schema. */
type Comparison = readonly [test: (difference: number) => boolean, keyword: string]

/** The checks of numbers, bigints and decimals. */
export function numberChecks(): Modifiers {
  const atLeast: Comparison = [(difference) => difference >= 0, 'minimum']
  const atMost: Comparison = [(difference) => difference <= 0, 'maximum']
  const above: Comparison = [(difference) => difference > 0, 'exclusiveMinimum']
  const below: Comparison = [(difference) => difference < 0, 'exclusiveMaximum']
  const bound = ([test, keyword]: Comparison, words: string) =>
    checker((value, limit) => test(compare(value, limit)), `must be ${words} {limit}`, {
      limits: ['limit'],
      keywords: (write, limit) => write.number({ [keyword]: limit }),
    })
  const sign = ([test, keyword]: Comparison, message: string) =>
    checker((value) => test(compare(value, 0)), message, {
      keywords: (write) => write.number({ [keyword]: 0 }),
    })()
  return {
    min: bound(atLeast, 'at least'),
    gte: bound(atLeast, 'at least'),
    max: bound(atMost, 'at most'),
    lte: bound(atMost, 'at most'),
    gt: bound(above, 'greater than'),
    lt: bound(below, 'less than'),
    range: checker(
      (value, min, max) => compare(value, min) >= 0 && compare(value, max) <= 0,
      'must be from {min} to {max}',
      {
        limits: ['min', 'max'],
        keywords: (write, minimum, maximum) => write.number({ minimum, maximum }),
      },
    ),
    positive: sign(above, 'must be positive'),
    negative: sign(below, 'must be negative'),
    nonNegative: sign(atLeast, 'must not be negative'),
    nonPositive: sign(atMost, 'must not be positive'),
    odd: checker((value) => isMultiple(value, 1) && !isMultiple(value, 2), 'must be odd', {
      keywords: (write) => write.number({ multipleOf: 1, not: { multipleOf: 2 } }),
    })(),
    even: checker((value) => isMultiple(value, 2), 'must be even', {
      keywords: (write) => write.multipleOf(2),
    })(),
    multipleOf: checker(isMultiple, 'must be a multiple of {limit}', {
      limits: ['limit'],
      keywords: (write, divisor) => write.multipleOf(divisor),
    }),
  }
}
