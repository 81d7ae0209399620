import { equalPlain } from '../../store/json.js'
import { isSequence, lengthOf, elementsOf, type Sequence } from '../core/characters.js'
import { evaluate, Failure, passes, type Argument, type StepContext } from '../core/step.js'
import { checker, isAnything, transformer, type Addition, type Modifiers } from './define.js'

/** A transformer of the characters of text, or of the items of a list. */
function onParts(change: (parts: unknown[], a: never, b: never) => unknown[], more?: Addition) {
  return transformer(
    isSequence,
    (value, a, b) => {
      const parts = change(elementsOf(value), a, b)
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

function hasPartAt(side: 'start' | 'end', whole: Sequence, part: Sequence): boolean {
  if (!isSequence(whole) || !isSequence(part)) return false
  const start = side === 'end' ? whole.length - part.length : 0
  return start >= 0 && equalPlain(whole.slice(start, start + part.length), part.slice())
}

/** The transformers for both text and lists, and for lists alone. */
export function sequenceTransformers(): Modifiers {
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
  }
}

/** The checks for both text and lists. Those of length take dicts and bytes too. */
export function sequenceChecks(): Modifiers {
  const exactLength = checker(
    (value, limit: number) => lengthOf(value) === limit,
    'must have a length of {limit}',
    {
      limits: ['limit'],
      keywords: (write, limit) => write.length({ min: limit, max: limit }),
    },
  )
  const lengthWithin = checker(
    (value, min: number, max: number) => lengthOf(value) >= min && lengthOf(value) <= max,
    'must have a length from {min} to {max}',
    { limits: ['min', 'max'], keywords: (write, min, max) => write.length({ min, max }) },
  )
  return {
    length: (min: Argument, max?: Argument) => (max == null ? exactLength(min) : lengthWithin(min, max)),
    minLength: checker(
      (value, limit: number) => lengthOf(value) >= limit,
      'must have a length of at least {limit}',
      { limits: ['limit'], keywords: (write, min) => write.length({ min }) },
    ),
    maxLength: checker(
      // Counting characters can only give less than `length`.
      (value: Sequence, limit: number) => value.length <= limit || lengthOf(value) <= limit,
      'must have a length of at most {limit}',
      { limits: ['limit'], keywords: (write, max) => write.length({ max }) },
    ),
    hasPrefix: checker((value, prefix) => hasPartAt('start', value, prefix), 'must start with {prefix}', {
      argument: 'prefix',
      keywords: (write, prefix) => write.prefix(prefix),
    }),
    hasSuffix: checker((value, suffix) => hasPartAt('end', value, suffix), 'must end with {suffix}', {
      argument: 'suffix',
      keywords: (write, suffix) => write.suffix(suffix),
    }),
    isPrefixOf: checker((value, whole) => hasPartAt('start', whole, value), 'must be the start of {whole}', {
      argument: 'whole',
    }),
    isSuffixOf: checker((value, whole) => hasPartAt('end', whole, value), 'must be the end of {whole}', {
      argument: 'whole',
    }),
  }
}
