import { clone, fieldsFrom, getErrors, getSnapshot, Store, types } from 'statekeep'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { brief, classOf, failures, read } from './support.js'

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
