import { equalPlain } from '../../store/json.js'
import { isSequence, lengthOf, partsOf, type Sequence } from '../core/characters.js'
import { evaluate, Failure, passes, type Argument, type StepContext } from '../step.js'
import { checker, isAnything, transformer, type Addition, type Modifiers } from './define.js'

/** A transformer of the characters of text, or of the items of a list. */
function onParts(change: (parts: unknown[], a: never, b: never) => unknown[], more?: Addition) {
  return transformer(
    isSequence,
    (value, a, b) => {
      const parts = change(partsOf(value), a, b)
      return typeof value === 'string' ? parts.join('') : parts
    },
    more,
  )
}

/** A transformer whose argument is asked about each item of a list. */
function onItems(change: (items: unknown[], argument: Argument, context: StepContext) => unknown) {
  return (argument: Argument): Addition => ({
    args: [argument],
    dynamic: true,
    transform: (value, context) => (Array.isArray(value) ? change(value, argument, context) : value),
  })
}

function startsWith(whole: Sequence, part: Sequence, atEnd: boolean): boolean {
  if (!isSequence(whole) || !isSequence(part)) return false
  const start = atEnd ? whole.length - part.length : 0
  return start >= 0 && equalPlain(whole.slice(start, start + part.length), part.slice())
}

/** The steps for both text and lists, and for lists alone. */
export function sequenceSteps(): Modifiers {
  const exactLength = checker(
    (value, limit: number) => lengthOf(value) === limit,
    'must have a length of {limit}',
    'limit',
  )
  const lengthWithin = checker(
    (value, min: number, max: number) => lengthOf(value) >= min && lengthOf(value) <= max,
    'must have a length from {min} to {max}',
    'min',
    'max',
  )
  return {
    truncate: onParts((parts, length: number) => parts.slice(0, Math.max(length, 0)), { tidies: true }),
    reverse: onParts((parts) => parts.reverse())(),
    append: onParts((parts, item) => [...parts, item]),
    prepend: onParts((parts, item) => [item, ...parts]),
    insertAt: onParts((parts, item, index: number) => [
      ...parts.slice(0, index),
      item,
      ...parts.slice(index),
    ]),
    len: transformer(isAnything, (value) => (isNaN(lengthOf(value)) ? value : lengthOf(value)))(),
    join: transformer(Array.isArray, (items, separator: string) => items.join(separator)),
    wrapIntoList: transformer(isAnything, (value) => (Array.isArray(value) ? value : [value]))(),
    filter: onItems((items, test, context) => items.filter((item) => passes(test, item, context))),
    map: onItems((items, change, context) => {
      const results = items.map((item) => evaluate(change, item, context))
      return results.find((result) => result instanceof Failure) ?? results
    }),

    length: (min: Argument, max?: Argument) => (max == null ? exactLength(min) : lengthWithin(min, max)),
    minLength: checker(
      (value, limit: number) => lengthOf(value) >= limit,
      'must have a length of at least {limit}',
      'limit',
    ),
    maxLength: checker(
      // Counting characters can only give less than `length`.
      (value: Sequence, limit: number) => value.length <= limit || lengthOf(value) <= limit,
      'must have a length of at most {limit}',
      'limit',
    ),
    hasPrefix: checker((value, part) => startsWith(value, part, false), 'must start with {prefix}', 'prefix'),
    hasSuffix: checker((value, part) => startsWith(value, part, true), 'must end with {suffix}', 'suffix'),
    isPrefixOf: checker(
      (value, whole) => startsWith(whole, value, false),
      'must be the start of {whole}',
      'whole',
    ),
    isSuffixOf: checker(
      (value, whole) => startsWith(whole, value, true),
      'must be the end of {whole}',
      'whole',
    ),
  }
}
