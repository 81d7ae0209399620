// database.json holds the records that format 1 wrote in Chromium. Never write it anew: users have such data.
import { openDB } from 'idb'
import { persist } from 'statekeep/persist'
import { expect, test } from 'vitest'
import records from './database.json'
import { Everything, Part, Wheel } from './model.js'

async function restore(name) {
  const database = await openDB(`statekeep:${name}`, 1, {
    upgrade(created) {
      for (const [storeName, entries] of Object.entries(records)) {
        const store = created.createObjectStore(storeName, { autoIncrement: storeName === 'log' })
        for (const [key, value] of entries) void store.put(value, key)
      }
    },
  })
  database.close()
}

async function load(name, options) {
  const app = new Everything()
  const errors = []
  const saved = persist(app, { name, onError: (error) => errors.push(error), ...options })
  await saved.ready
  await saved.dispose()
  expect(errors).toEqual([])
  return app
}

const parts = (list) => [...list].map((part) => [part.constructor, part.name])

test.each([
  ['as it is', {}],
  ['through a migration', { version: 2, migrations: { 2: () => {} } }],
])('a database of format 1 opens %s, with every field type and an uncompacted log', async (_, options) => {
  const name = crypto.randomUUID()
  await restore(name)
  const app = await load(name, options)

  const plain = {
    val: { deep: { a: 1, b: 2 } },
    simpleVal: 'simple',
    booleanVal: true,
    numberVal: Infinity,
    customVal: [1, 2],
    aliased: 'new',
    id: 'root',
    str: 'café ☕',
    int: 1,
    float: 0.5,
    bool: false,
    datetime: new Date('2030-01-02T03:04:05.006Z'),
    date: '2030-01-02',
    bigint: 12345678901234567890n,
    decimal: '1.10',
    bytes: new Uint8Array([1, 2, 3]),
    regexp: /a+/gi,
    enum: 'high',
    tuple: ['a', 1],
    union: 'text',
    literal: 'fixed',
    any: [null, { b: true }],
    custom: [3, 4],
    schema: { width: 2 },
    secret: 'hidden',
  }
  expect(Object.fromEntries(Object.keys(plain).map((key) => [key, app[key]]))).toEqual(plain)
  expect([[...app.array], [...app.list], [...app.set]]).toEqual([
    ['a', 'a', 'c'],
    [1, 2],
    ['x', 'y'],
  ])
  expect([...app.map].flat()).toEqual(['kept', 1, '__proto__', 3])
  expect([...app.dict].flat()).toEqual(['start', new Date('2030-01-01'), 'end', new Date('2031-01-01')])
  expect(parts([app.ref, app.optionalRef, app.customRef, app.obj, app.refMap.get('left')]).flat()).toEqual([
    Part,
    'ref',
    Part,
    'optional',
    Wheel,
    'wheel',
    Part,
    'obj',
    Part,
    'left',
  ])
  expect(app.refArray.map((part) => part.name)).toEqual(['three', 'two', 'four'])
  expect(parts(app.customRefArray).flat()).toEqual([Part, 'moved', Part, 'plain', Wheel, 'spare'])
  expect([...app.teams].map((team) => team.name)).toEqual(['Design', 'Support'])
  expect(app.owner).toBe(app.teams.get('design'))
  expect(app.helpers.map((team) => team.name)).toEqual(['Design', 'Support'])
})
