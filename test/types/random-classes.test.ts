import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import fc from 'fast-check'
import { applySnapshot, clone, getErrors, getSnapshot, Store, toJSONSchema, types } from 'statekeep'
import { expect, test } from 'vitest'
import { failures, viaText } from './support.js'

// A case is a chain with JSON for it in canonical form, which may or may not keep the chain's rules.
const small = fc.integer({ min: -2, max: 4 })
const day = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
const text = fc.oneof(
  fc.string({ unit: fc.constantFrom('a', 'B', '1', '.', ' ', 'é', '👍'), maxLength: 4 }),
  fc.constantFrom(
    'a@example.com',
    'a@b',
    'a..b@example.com',
    'https://example.com/a',
    'ftp://a',
    'fff',
    'aB3!',
  ),
)
const withChecks = (chain, checks) =>
  fc
    .array(fc.tuple(fc.constantFrom(...checks), fc.nat(3)), { maxLength: 2 })
    .map((picked) => picked.reduce((each, [add, n]) => add(each, n), chain))
const named = (names) => names.split(' ').map((name) => (chain) => chain[name])
const limited = (names) => names.split(' ').map((name) => (chain, n) => chain[name](n))
const LENGTHS = limited('minLength maxLength length')
const TEXT = [
  ...LENGTHS,
  ...named('email url hexColor securePassword digit alpha alnum numeric'),
  ...[
    (chain) => chain.match(/^a/),
    (chain) => chain.hasSuffix('.'),
    (chain) => chain.oneOf(['a', '1']),
    (chain) => chain.neq(''),
  ],
]
const NUMBER = [
  ...limited('min max gt lt gte lte eq'),
  ...named('positive negative nonNegative nonPositive odd even'),
  ...[(chain, n) => chain.range(-1, n), (chain, n) => chain.multipleOf(n + 1)],
]
const cases = (chains, json) => chains.map((chain) => ({ chain, json }))
const fixed = (chain, json) => fc.constant({ chain, json })

const scalar = fc.oneof(
  { weight: 4, arbitrary: cases(withChecks(types.str, TEXT), text) },
  {
    weight: 2,
    arbitrary: cases(withChecks(types.int, NUMBER), fc.oneof(small, fc.constantFrom(0.5, 2 ** 53))),
  },
  {
    weight: 2,
    arbitrary: cases(
      withChecks(types.float, NUMBER),
      small.map((n) => n / 2),
    ),
  },
  fixed(types.bool, fc.boolean()),
  fixed(
    types.datetime,
    day.map((date) => date.toISOString()),
  ),
  fixed(
    types.date,
    fc.oneof(
      day.map((date) => date.toISOString().slice(0, 10)),
      fc.constant('2021-02-29'),
    ),
  ),
  fixed(types.bigint, fc.bigInt().map(String)),
  fixed(types.decimal, fc.constantFrom('1.10', '-0.5', '1.', 'x')),
  fixed(types.bytes, fc.oneof(fc.base64String(), fc.constant('*'))),
  fixed(types.regexp, fc.constantFrom('/a+/gi', '/\\//', '/(?:)/')),
  fixed(types.enum(['a', 'b']), fc.constantFrom('a', 'b', 'c')),
  fixed(types.literal(1), fc.constantFrom(1, 2)),
  fixed(types.any, fc.jsonValue({ maxDepth: 2 }).map(viaText)),
  fixed(
    types.custom({ parse: (json) => new Map([['json', json]]), serialize: (map) => map.get('json') }),
    text,
  ),
  fixed(
    types.union([types.datetime, types.int.strict, types.bool.strict]),
    fc.constantFrom('2020-01-01T00:00:00.000Z', 1, true, []),
  ),
)
const rarelyNull = (json) => fc.oneof({ weight: 6, arbitrary: json }, fc.constant(null))

const { record } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3, depthSize: 'small' },
    { weight: 4, arbitrary: scalar },
    tie('list'),
    tie('dict'),
    tie('set'),
    tie('tuple'),
    tie('object'),
  ),
  item: fc.tuple(tie('value'), fc.boolean()).map(([{ chain, json }, nullable]) => ({
    chain: nullable ? chain.nullable : chain,
    json: rarelyNull(json),
  })),
  list: tie('item').chain(({ chain, json }) =>
    cases(withChecks(types.listOf(chain), LENGTHS), fc.array(json, { maxLength: 3 })),
  ),
  set: cases(withChecks(types.setOf(types.int.min(0)), LENGTHS), fc.uniqueArray(small, { maxLength: 3 })),
  dict: tie('item').chain(({ chain, json }) =>
    cases(
      withChecks(types.dictOf(chain), LENGTHS),
      fc.dictionary(fc.constantFrom('a', 'b', 'constructor'), json),
    ),
  ),
  tuple: fc
    .tuple(tie('item'), tie('item'))
    .map(([a, b]) => ({ chain: types.tuple([a.chain, b.chain]), json: fc.tuple(a.json, b.json) })),
  object: tie('record').map(({ Class, json }) => ({ chain: types.objOf(Class), json })),
  record: fc
    .tuple(
      fc.array(fc.tuple(tie('value'), fc.nat(3)), { minLength: 1, maxLength: 3 }),
      fc.constantFrom('ignore', 'forbid', 'allow'),
    )
    .map(([fields, extra]) => {
      const chains = fields.map(([{ chain }, roll], at) => [
        `field${at}Name`,
        roll === 0 ? chain.required : chain,
      ])
      const Class = Object.assign(Store.with(Object.fromEntries(chains)), {
        config: { extra, keys: 'snake_case' },
      })
      const keys = Object.fromEntries(fields.map(([{ json }], at) => [`field${at}_name`, rarelyNull(json)]))
      const json = fc.record(keys, { requiredKeys: ['field0_name'] })
      return {
        Class,
        json: fc.oneof(
          { weight: 6, arbitrary: json },
          json.map((each) => ({ ...each, other: 1 })),
        ),
      }
    }),
}))
const samples = record.chain(({ Class, json }) =>
  fc.tuple(fc.constant(Class), fc.array(json, { minLength: 8, maxLength: 8 })),
)

test('snapshots and JSON of random classes round-trip exactly, with the same issues', () => {
  let stores = 0
  const property = fc.property(samples, ([Class, inputs]) => {
    for (const input of inputs) {
      const store = new Class()
      if (failures(() => store.fromJSON(input, { validate: false })).length > 0) continue
      stores++
      const reloaded = new Class()
      applySnapshot(reloaded, viaText(getSnapshot(store)))
      for (const copy of [reloaded, new Class().fromJSON(JSON.stringify(store), { validate: false })]) {
        expect([getSnapshot(copy), copy.toJSON(), getErrors(copy)]).toEqual([
          getSnapshot(store),
          store.toJSON(),
          getErrors(store),
        ])
      }
    }
  })
  fc.assert(property, { seed: 1, numRuns: 200 })
  expect(stores).toBeGreaterThan(800)
})

test('Ajv with the JSON Schema agrees on canonical JSON', () => {
  const ajv = addFormats(new Ajv2020({ ownProperties: true }))
  const answers = { true: 0, false: 0 }
  const property = fc.property(samples, ([Class, inputs]) => {
    const isValid = ajv.compile(toJSONSchema(Class))
    for (const input of inputs) {
      const issues = failures(() => new Class().fromJSON(input))
      expect(isValid(input), JSON.stringify([input, issues, toJSONSchema(Class)])).toBe(issues.length === 0)
      answers[issues.length === 0]++
    }
  })
  fc.assert(property, { seed: 2, numRuns: 200, endOnFailure: true })
  expect(Math.min(answers.true, answers.false)).toBeGreaterThan(300)
})

test('transformers never run twice through a reload', () => {
  const growing = fc.constantFrom(
    [types.str.append('!'), 'a', 'a!'],
    [types.int.add(1), 1, 2],
    [types.int.default(1).mul(3), null, 3],
    [types.bool.inverse, true, false],
    [types.date.startOfNext('day'), '2020-01-01', '2020-01-02'],
    [types.listOf(types.int).reverse, [1, 2], [2, 1]],
    [types.split(',').prepend('x').listOf(types.str), 'a', ['x', 'a']],
  )
  const wrappers = [
    ([chain, input, stored]) => [types.listOf(chain), [input], [stored]],
    ([chain, input, stored]) => [types.dictOf(chain), { a: input }, { a: stored }],
    ([chain, input, stored]) => [types.tuple([chain]), [input], [stored]],
    ([chain, input, stored]) => [types.objOf(Store.with({ a: chain })), { a: input }, { a: stored }],
  ]
  const property = fc.property(
    growing,
    fc.array(fc.constantFrom(...wrappers), { maxLength: 4 }),
    (start, wraps) => {
      const [chain, input, stored] = wraps.reduce((each, wrap) => wrap(each), start)
      const Class = Store.with({ value: chain })
      const store = new Class().fromJSON({ value: input })
      const reloaded = new Class()
      applySnapshot(reloaded, viaText(getSnapshot(store)))
      for (const each of [store, reloaded, clone(reloaded)])
        expect(getSnapshot(each)).toEqual({ value: stored })
    },
  )
  fc.assert(property, { seed: 3, numRuns: 200 })
})
