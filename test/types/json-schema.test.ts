import { Ajv2020 } from 'ajv/dist/2020.js'
import { State, Store, toJSONSchema, types } from 'statekeep'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { classOf } from './support.js'

const { str, int } = types

test('describes fields, options and annotations', () => {
  class Team extends Store.with({
    id: types.id,
    fullName: str.trim.length(1, 9).describe('As printed').required,
    size: int.range(1, 5).default(2),
    token: str.writeOnly.default('secret'),
    note: str.internal,
    label: str.getter(() => 'x'),
  }) {
    static config = { title: 'A team', keys: 'snake_case', schemaExtra: { examples: [] } }
  }
  expect(toJSONSchema(Team)).toEqual({
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: 'A team',
    type: 'object',
    properties: {
      id: { type: ['string', 'null'] },
      full_name: { type: 'string', minLength: 1, maxLength: 9, description: 'As printed' },
      size: { type: ['integer', 'null'], minimum: 1, maximum: 5, default: 2 },
      token: { type: ['string', 'null'], writeOnly: true },
      label: { type: ['string', 'null'], readOnly: true },
    },
    required: ['full_name'],
    examples: [],
  })
})

test('schemaExtra may be a function', () => {
  const Class = classOf(int, { schemaExtra: (schema) => void (schema.deprecated = true) })
  expect(toJSONSchema(Class).deprecated).toBe(true)
})

test('recursive classes, namesakes, State fields and foreign schemas', () => {
  const [First, Second] = [classOf(int.required), classOf(str.required)]
  class Node extends Store.with({
    children: types.listOf(() => Node),
    first: State.byRefArray(First),
    second: types.objOf(Second),
    done: State.byBooleanVal,
    code: types.schema(z.string().min(2)),
  }) {}
  const isValid = new Ajv2020().compile(toJSONSchema(() => Node))
  expect(
    isValid({ children: [{ first: [{ value: 1 }], second: { value: 'a' }, done: true, code: 'ab' }] }),
  ).toBe(true)
  const bad = [{ first: [{ value: 'a' }] }, { second: { value: 1 } }, { done: 1 }, { code: 'a' }]
  expect(bad.map((child) => isValid({ children: [child] }))).toEqual([false, false, false, false])
})

test.each([
  ['a chain', types.float.multipleOf(0.01)],
  ['a foreign schema', types.schema(z.number().multipleOf(0.01))],
])('Ajv takes every price that multipleOf(0.01) takes, in %s', (_name, type) => {
  const Class = classOf(type)
  const isValid = new Ajv2020().compile(toJSONSchema(Class))
  const prices = Array.from({ length: 2000 }, (_, cents) => Class.create({ value: cents / 100 }).toJSON())
  expect(prices.filter((json) => !isValid(json))).toEqual([])
})

test.each([5, 0.25, 2.5, -2, 0])('Ajv and the class agree on multipleOf(%d)', (divisor) => {
  const Class = classOf(types.float.multipleOf(divisor))
  const isValid = new Ajv2020().compile(toJSONSchema(Class))
  const inputs = Array.from({ length: 400 }, (_, step) => ({ value: (step - 200) / 20 }))
  expect(inputs.filter((json) => isValid(json))).toEqual(
    inputs.filter((json) => !Class['~standard'].validate(json).issues),
  )
})
