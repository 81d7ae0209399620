// Each schema is made by a function, so that a test can have one that has seen no input.
import { type } from 'arktype'
import * as v from 'valibot'
import { z } from 'zod'

/** A schema that shows nothing but the standard's `validate`. */
const opaque = (schema) => ({ '~standard': { validate: (value) => schema['~standard'].validate(value) } })
const numeric = () => v.pipe(v.string(), v.toNumber())
const day = '2020-01-02'

/** Schemas that transform, with an input and its output. */
export const CONVERTING = [
  ['Zod transform', () => z.email().transform((text) => text.split('@')), 'a@b.co', ['a', 'b.co']],
  ['Zod coercing pipe', () => z.string().length(3).pipe(z.coerce.number()), '007', 7],
  ['Zod stringbool', () => z.stringbool(), 'yes', true],
  [
    'Zod overwrite',
    () =>
      z
        .number()
        .max(10)
        .overwrite((n) => n * 100),
    5,
    500,
  ],
  ['Zod doubling', () => z.number().transform((n) => n * 2), 2, 4],
  ['Valibot toNumber', numeric, '5', 5],
  ['Valibot nested pipe', () => v.optional(v.pipe(numeric(), v.minValue(3))), '5', 5],
  ['Valibot toString', () => v.pipe(v.number(), v.toString()), 5, '5'],
  ['Valibot toDate', () => v.pipe(v.string(), v.isoDate(), v.toDate()), day, new Date(day)],
  [
    'Valibot parseJson',
    () => v.pipe(v.string(), v.parseJson(), v.object({ a: v.number() })),
    '{"a":1}',
    { a: 1 },
  ],
  [
    'Valibot stringifyJson',
    () => v.pipe(v.object({ a: v.number() }), v.stringifyJson()),
    { a: 1 },
    '{"a":1}',
  ],
  ['Valibot mapItems', () => v.pipe(v.array(v.string()), v.mapItems(Number)), ['1', '2'], [1, 2]],
  [
    'Valibot rawTransform',
    () =>
      v.pipe(
        v.number(),
        v.maxValue(10),
        v.rawTransform(({ dataset }) => dataset.value * 100),
      ),
    5,
    500,
  ],
  [
    'Valibot object',
    () => v.object({ sizes: v.array(numeric()), code: v.pipe(v.number(), v.toString()) }),
    { sizes: ['1', '2'], code: 3 },
    { sizes: [1, 2], code: '3' },
  ],
  ['ArkType parse', () => type('string.numeric.parse'), '5', 5],
  ['ArkType date', () => type({ at: 'string.date.iso.parse' }), { at: day }, { at: new Date(day) }],
  ['ArkType morph', () => type('number < 10').pipe((n) => n * 100), 5, 500],
  ['ArkType morph of a date', () => type('Date').pipe((date) => +date), new Date(5), 5],
  ['an opaque length', () => opaque(z.string().transform((text) => text.length)), 'abc', 3],
  ['an opaque split', () => opaque(z.string().transform((text) => text.split(','))), 'a,b', ['a', 'b']],
]

/** Schemas whose output is valid input, with a good and a bad value. */
export const CHECKING = [
  ['Zod text', () => z.string().trim().pipe(z.email()), 'a@b.co', 'a'],
  ['Zod kind', () => z.string(), '5', 5],
  ['Zod coerce', () => z.coerce.number().min(3), 5, 1],
  ['Zod object', () => z.object({ a: z.number().default(1), b: z.string().min(2) }), { b: 'ab' }, { b: 'a' }],
  ['Valibot text', () => v.pipe(v.string(), v.trim(), v.minLength(2)), 'ab', 'a'],
  ['Valibot object', () => v.object({ a: v.array(v.number()) }), { a: [1] }, { a: ['1'] }],
  ['ArkType number', () => type('number > 0'), 1, -1],
  ['ArkType object', () => type({ a: 'number = 1', b: 'string.trim' }), { b: 'a' }, { b: 1 }],
  ['an opaque check', () => opaque(z.email()), 'a@b.co', 'a'],
]
