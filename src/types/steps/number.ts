import { isText, MAX_DIGITS, NUMBER_TEXT } from '../data/scalars.js'
import { bareToo, checker, isAnything, transformer, type Modifiers } from './define.js'

type Numeric = number | bigint | string

const isNumber = (value: unknown): value is number => typeof value === 'number'

/** Numbers, bigints or decimal text as integers on one scale, so that arithmetic on them is exact. */
function scaled(...numbers: Numeric[]): bigint[] | undefined {
  const parts = numbers.map((each) => /^(-?\d+)(?:\.(\d+))?(?:e([+-]\d{1,3}))?$/.exec(String(each)))
  if (parts.some((part) => !part || part[0].length > MAX_DIGITS)) return undefined
  const powers = parts.map((part) => +(part![3] ?? 0) - (part![2] ?? '').length)
  const least = Math.min(...powers)
  return parts.map((part, at) => BigInt(part![1] + (part![2] ?? '') + '0'.repeat(powers[at] - least)))
}

/** Negative if `a` is less than `b`, and so on; NaN unless both are numbers of some kind. */
function order(a: Numeric, b: Numeric): number {
  if (isNumber(a) && isNumber(b)) return a - b
  const pair = scaled(a, b)
  return pair ? Number(pair[0] - pair[1]) : Math.abs(Number(b)) === Infinity ? -Number(b) : NaN
}

function isMultiple(value: Numeric, divisor: Numeric): boolean {
  if (Number.isInteger(value) && Number.isInteger(divisor))
    return (value as number) % (divisor as number) === 0
  const pair = scaled(value, divisor)
  return !!pair?.[1] && !(pair[0] % pair[1])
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

/** The steps for numbers, and the conversions between primitives. */
export function numberSteps(): Modifiers {
  // Adding zero turns -0, which JSON cannot carry, into 0.
  const math = (change: (value: number, operand: number) => number, tidies?: boolean) =>
    transformer(isNumber, (value, operand: number) => change(value, operand) + 0, { tidies })
  const bound = (test: (order: number) => boolean, words: string) =>
    checker((value, limit) => test(order(value, limit)), `must be ${words} {limit}`, 'limit')
  const sign = (test: (order: number) => boolean, message: string) =>
    checker((value) => test(order(value, 0)), message)()
  const atLeast = (difference: number) => difference >= 0
  const atMost = (difference: number) => difference <= 0
  const above = (difference: number) => difference > 0
  const below = (difference: number) => difference < 0
  return {
    upperBound: math(Math.min, true),
    lowerBound: math(Math.max, true),
    add: math((a, b) => a + b),
    sub: math((a, b) => a - b),
    mul: math((a, b) => a * b),
    div: math((a, b) => a / b),
    mod: math((a, b) => (a % b && a < 0 !== b < 0 ? (a % b) + b : a % b)),
    pow: math(Math.pow),
    sqrt: math(Math.sqrt)(),
    abs: math(Math.abs)(),
    floor: math(Math.floor, true)(),
    ceil: math(Math.ceil, true)(),
    round: bareToo(math(round, true)),
    toFloat: transformer(isAnything, toFloat)(),
    toInt: transformer(isAnything, (value) => {
      const number = toFloat(value)
      return isNumber(number) ? Math.trunc(number) + 0 : number
    })(),
    toStr: transformer(isAnything, (value) => (Object(value) === value ? value : String(value)))(),
    toBool: transformer(isAnything, (value) => value !== 'false' && !!value)(),
    inverse: transformer(isAnything, (value) => (typeof value === 'boolean' ? !value : value))(),

    min: bound(atLeast, 'at least'),
    gte: bound(atLeast, 'at least'),
    max: bound(atMost, 'at most'),
    lte: bound(atMost, 'at most'),
    gt: bound(above, 'greater than'),
    lt: bound(below, 'less than'),
    range: checker(
      (value, min, max) => order(value, min) >= 0 && order(value, max) <= 0,
      'must be from {min} to {max}',
      'min',
      'max',
    ),
    positive: sign(above, 'must be positive'),
    negative: sign(below, 'must be negative'),
    nonNegative: sign(atLeast, 'must not be negative'),
    nonPositive: sign(atMost, 'must not be positive'),
    odd: checker((value) => isMultiple(value, 1) && !isMultiple(value, 2), 'must be odd')(),
    even: checker((value) => isMultiple(value, 2), 'must be even')(),
    multipleOf: checker(isMultiple, 'must be a multiple of {limit}', 'limit'),
  }
}
