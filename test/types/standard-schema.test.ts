import { applySnapshot, clone, fieldsFrom, getErrors, getSnapshot, Store, types } from 'statekeep'
import * as v from 'valibot'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { CHECKING, CONVERTING } from './schema-cases.js'
import { brief, classOf, failures, read, viaText } from './support.js'

test('every class is a Standard Schema', () => {
  const Class = classOf(types.int.min(1))
  const { version, validate } = Class['~standard']
  expect([version, validate({ value: '2' }).value.value]).toEqual([1, 2])
  expect(validate({ value: 2 }).value).toBeInstanceOf(Class)
  expect(validate({ value: 0 }).issues).toMatchObject([{ path: ['value'], message: 'must be at least 1' }])
  expect(brief(validate(null).issues)).toEqual(['type'])
})

describe.each([
  [
    'Zod',
    z.object({ at: z.date(), tags: z.array(z.string().min(1)) }),
    z.string().transform((text) => text.length),
    z.string().refine(async () => true),
    z.object({
      name: z.string().trim().min(2),
      age: z.number().int().optional(),
      role: z.enum(['admin', 'member']).default('member'),
      tags: z.array(z.string().min(1)).max(2).default([]),
      born: z.date().nullable(),
    }),
  ],
  [
    'Valibot',
    v.object({ at: v.date(), tags: v.array(v.pipe(v.string(), v.minLength(1))) }),
    v.pipe(
      v.string(),
      v.transform((text) => text.length),
    ),
    v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true),
    ),
    v.object({
      name: v.pipe(v.string(), v.trim(), v.minLength(2)),
      age: v.optional(v.pipe(v.number(), v.integer())),
      role: v.optional(v.picklist(['admin', 'member']), 'member'),
      tags: v.optional(v.pipe(v.array(v.pipe(v.string(), v.minLength(1))), v.maxLength(2)), []),
      born: v.nullable(v.date()),
    }),
  ],
])('%s', (_name, event, length, slow, member) => {
  test('types.schema reports paths, and its dates survive a snapshot', () => {
    const Class = classOf(types.schema(event))
    const value = { at: new Date(5), tags: ['a'] }
    expect(clone(Class.create({ value })).value).toEqual(value)
    const bad = { value: { ...value, tags: ['a', ''] } }
    expect(failures(() => Class.create(bad))).toEqual(['value.tags.1 schema'])
    expect(brief(getErrors(new Class().fromJSON(bad, { validate: false })))).toEqual(['value.tags.1 schema'])
  })

  test('a transform runs once, and its output is not held against it', () => {
    const store = clone(classOf(types.schema(length)).create({ value: 'abc' }))
    expect([store.value, getErrors(store)]).toEqual([3, []])
  })

  test('an async schema is refused', () => {
    expect(() => read(types.schema(slow), 'a')).toThrow(/async/)
  })

  test('fieldsFrom gives observable fields with the rules and defaults of the schema', () => {
    class Member extends Store.with(fieldsFrom(member)) {}
    const store = new Member().fromJSON({ name: ' ab ', born: '2020-01-01T00:00:00Z' })
    store.tags.push('')
    expect(getSnapshot(store)).toEqual({
      name: 'ab',
      age: null,
      role: 'member',
      tags: [''],
      born: '2020-01-01T00:00:00.000Z',
    })
    expect(brief(getErrors(store))).toEqual(['tags.0 schema'])
    const bad = { age: 1.5, role: 'x', tags: ['a', 'b', 'c'] }
    expect(failures(() => Member.create(bad))).toEqual([
      'name required',
      'age schema',
      'role schema',
      'tags schema',
    ])
    expect(() => fieldsFrom(length)).toThrow(/object schema/)
  })
})

/** A store with this snapshot in a new page, whose schema has seen no input. */
function reloaded(field, snapshot) {
  const store = new (classOf(field))()
  applySnapshot(store, viaText(snapshot))
  return store
}

test.each(CONVERTING)(
  '%s: its output is valid, and the same after a reload',
  (_name, make, input, output) => {
    const first = classOf(types.schema(make())).create({ value: input })
    const second = reloaded(types.schema(make()), getSnapshot(first))
    expect([first.value, getErrors(first), second.value, getErrors(second)]).toEqual([output, [], output, []])
  },
)

test.each(CONVERTING.filter(([name]) => /^(Zod|Valibot)/.test(name)))(
  '%s: fieldsFrom holds its output too',
  (name, make, input, output) => {
    const { object } = name.startsWith('Zod') ? z : v
    const field = () => fieldsFrom(object({ value: make() })).value
    const store = reloaded(field(), getSnapshot(classOf(field()).create({ value: input })))
    expect([viaText(store).value, getErrors(store)]).toEqual([viaText(output), []])
  },
)

test.each(CHECKING)('%s: a bad value is still found after a reload', (_name, make, good, bad) => {
  expect(getErrors(reloaded(types.schema(make()), { value: good }))).toEqual([])
  expect(getErrors(reloaded(types.schema(make()), { value: bad }))).toMatchObject([{ code: 'schema' }])
})

test('a conversion that shows no evidence is warned of once, and a second schema settles it', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const zipCode = () => v.pipe(v.string(), v.length(5), v.toNumber())
  const Unsettled = classOf(types.schema(zipCode()))
  const stores = ['00123', '00124'].map((value) => Unsettled.create({ value }))
  expect(stores.flatMap(getErrors)).toEqual([])

  const field = () => types.schema(zipCode(), v.pipe(v.number(), v.maxValue(99_999)))
  expect(read(field(), '00123')).toBe(123)
  expect(getErrors(reloaded(field(), { value: 123 }))).toEqual([])
  expect(brief(getErrors(reloaded(field(), { value: 1e6 })))).toEqual(['value schema'])
  expect(warn.mock.calls).toEqual([[expect.stringContaining('types.schema(schema, outputSchema)')]])
})

test("Yup's schemas, which are always async, are refused", () => {
  expect(() => read(types.schema(yup.string()), 'a')).toThrow(/always async, such as Yup's/)
})
