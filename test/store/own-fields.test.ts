/* oxlint-disable typescript/no-misused-spread -- spreading a store is what is tested */
import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import { expect as jestExpect } from 'expect'
import lodash from 'lodash'
import * as mobx from 'mobx'
import { collectionOf, State, Store, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { compareStructural } from '../support/mobx.js'
import { Address, forms } from './forms.js'

const input = { id: 'a', title: 'Milk', secret: 'hash', tags: ['shop'], address: { city: 'Oslo' } }
const data = { id: 'a', title: 'Milk', done: false, tags: ['shop'], address: { city: 'Oslo' }, open: false }
const edits = [{ title: 'Rent' }, { tags: ['bank'] }, { address: { city: 'Rome' } }, { open: true }]

function failureOf(check) {
  try {
    check()
  } catch (error) {
    return error
  }
  throw new Error('The check passed')
}

describe.each(forms)('%s', (_form, Todo) => {
  const make = (changes = {}) => Todo.create({ ...input, ...changes })

  test('stored and temp fields are own and enumerable, in order, however the store was made', () => {
    class List extends Store.with({ todos: collectionOf(Todo) }) {}
    const loaded = new List().fromJSON({ todos: [{ id: 'a' }, { id: 'b' }] }).todos.get('b')
    for (const todo of [new Todo(), make(), loaded]) expect(Object.keys(todo)).toEqual(Object.keys(data))
  })

  test('hidden and calculated fields stay out of a spread, and can still be read', () => {
    const todo = make()
    expect(JSON.stringify({ ...todo })).toBe(JSON.stringify(data))
    expect([todo.secret, todo.shout]).toEqual(['hash', 'MILK'])
  })

  test('a reaction that spreads a store follows its fields', () => {
    const todo = make()
    const seen = []
    const stop = mobx.autorun(() => void seen.push({ ...todo }.done))
    Object.assign(todo, { done: true })
    stop()
    expect(seen).toEqual([false, true])
  })

  test.each([
    ['Vitest', (a, b) => expect(a).toEqual(b)],
    ['Vitest, strictly', (a, b) => expect(a).toStrictEqual(b)],
    ['Jest', (a, b) => jestExpect(a).toEqual(b)],
    ['Jest, strictly', (a, b) => jestExpect(a).toStrictEqual(b)],
    ['node:assert', (a, b) => assert.deepEqual(a, b)],
    ['lodash', (a, b) => assert.ok(lodash.isEqual(a, b))],
    ['MobX', (a, b) => assert.ok(compareStructural(a, b))],
  ])('%s compares stores by their data', (_library, assertEqual) => {
    const observed = make()
    const stop = mobx.autorun(() => mobx.toJS(observed))
    assertEqual(observed, make())
    stop()
    for (const edit of edits) expect(() => assertEqual(make(), make(edit))).toThrow()
  })

  test.each([
    ['Vitest', expect],
    ['Jest', jestExpect],
  ])('%s compares a list of stores with plain data', (_library, check) => {
    const { todos } = Store.with({ todos: types.listOf(Todo) }).create({ todos: [input] })
    check(todos).toEqual([data])
    check(todos).not.toEqual([{ ...data, title: 'Rent' }])
    check(todos[0]).toMatchObject({ address: { city: 'Oslo' } })
    check(todos).toContainEqual(data)
  })

  test('the message of a failed comparison shows the data', () => {
    const other = make({ title: 'Rent' })
    const checks = [() => jestExpect(make()).toEqual(other), () => assert.deepEqual(make(), other)]
    for (const check of checks) expect(failureOf(check).message).toMatch(/Milk[^]*Rent|Rent[^]*Milk/)
  })

  test('Node logs the class and the data, and no hidden field', () => {
    expect(inspect(make(), { breakLength: Infinity })).toBe(
      `${Todo.name} { id: 'a', title: 'Milk', done: false, tags: [ 'shop' ], address: Address { city: 'Oslo' }, open: false }`,
    )
    expect(inspect([make()], { depth: 0 })).toBe(`[ [${Todo.name}] ]`)
  })

  test('toJS gives plain data that is apart from the store', () => {
    const todo = make()
    const plain = mobx.toJS(todo)
    assert.deepEqual(plain, data)
    plain.address.city = 'Rome'
    expect(todo.address.city).toBe('Oslo')
  })

  test("MobX's object functions read and write fields, and refuse what they cannot do", () => {
    const todo = make()
    mobx.set(todo, 'title', 'Rent')
    expect([mobx.keys(todo), mobx.get(todo, 'title')]).toEqual([Object.keys(data), 'Rent'])
    expect(() => mobx.observe(todo, () => {})).toThrow(/Use reaction/)
    expect(() => mobx.intercept(todo, () => null)).toThrow(/Use reaction/)
    expect(() => mobx.set(todo, 'other', 1)).toThrow(/Use reaction/)
  })

  test('lodash picks, omits and clones the fields', () => {
    const todo = make()
    expect(lodash.omit(todo, 'address', 'tags')).toEqual({ id: 'a', title: 'Milk', done: false, open: false })
    const copy = lodash.cloneDeep(todo)
    expect(copy).toEqual(data)
    copy.address.city = 'Rome'
    copy.tags.push('bank')
    expect(todo).toEqual(data)
  })

  test('structuredClone gives the data or throws', () => {
    expect(structuredClone(make().address)).toStrictEqual({ city: 'Oslo' })
    expect(() => structuredClone(make())).toThrow(/could not be cloned/)
  })
})

test("a subclass's own accessors for a field stay in charge", () => {
  class Loud extends Address {
    get city() {
      return super.city?.toUpperCase()
    }
    set city(city) {
      super.city = city
    }
  }
  const loud = new Loud()
  loud.city = 'Oslo'
  expect({ ...loud }).toEqual({ city: 'OSLO' })
})

test('fields that are added to a class without any are own from the start', () => {
  @Store
  class Base {}
  expect({ ...new (Base.with({ count: types.int.default(1) }))() }).toEqual({ count: 1 })
})

test('a link is visible, its other side is not, and links in a circle can be logged', () => {
  class Person extends Store.with({
    id: types.id,
    boss: types.objOf(() => Person).linkTo,
    staff: types.listOf(() => Person).linkedBy('boss'),
  }) {}
  const { people } = Store.with({ people: collectionOf(Person) }).create({ people: [{ id: 'a', boss: 'a' }] })
  expect(inspect(people.get('a'), { depth: null })).toBe("Person { id: 'a', boss: [Circular Person] }")
})

test('a store as input is read by its fields, which are no unknown keys', () => {
  class Strict extends Store.with({ firstName: State.byVal }) {
    static config = { keys: 'snake_case', extra: 'forbid' }
  }
  expect(new Strict().fromJSON(Strict.create({ firstName: 'A' })).toJSON()).toEqual({ first_name: 'A' })
})

test("a store class may have MobX's own observable members too", () => {
  class Panel extends Address {
    width = 1
    constructor() {
      super()
      mobx.makeObservable(this, { width: mobx.observable })
    }
  }
  const panel = Panel.create({ city: 'Oslo' })
  expect([mobx.isObservableProp(panel, 'width'), mobx.toJS(panel)]).toEqual([
    true,
    { city: 'Oslo', width: 1 },
  ])
})
