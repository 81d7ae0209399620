import { Store, types } from 'statekeep'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'

let warn
beforeEach(() => void (warn = vi.spyOn(console, 'warn').mockImplementation(() => {})))
afterEach(() => warn.mockRestore())
const warnings = () => warn.mock.calls.map(([message]) => message)

test('an argument that a class has no use for is warned of once', () => {
  class Todo extends Store.with({ title: types.str }) {}
  const todos = [new Todo({ title: 'Milk' }), new Todo({ title: 'Rent' })]
  expect(todos[0].title).toBeNull()
  expect(warnings()).toEqual([expect.stringContaining('Use Todo.create({ … })')])
})

test('a constructor that takes the argument is left in peace', () => {
  class Todo extends Store.with({ title: types.str }) {
    constructor(input = {}) {
      super(input)
      this.title = input.title
    }
  }
  class Chore extends Todo {}
  expect(new Chore({ title: 'Milk' }).title).toBe('Milk')
  expect(warnings()).toEqual([])
})

test('an unknown config key is warned of once, and not again for a subclass', () => {
  class Todo extends Store.with({ title: types.str }) {
    static config = { index: [], trim: true }
  }
  class Chore extends Todo {}
  expect([Todo.create({ title: ' a ' }).title, new Chore().title]).toEqual(['a', null])
  expect(warnings()).toEqual([expect.stringContaining('Todo.config.index is not an option')])
})

test('Store({ … }) is warned of once, and does what was meant', () => {
  class Todo extends Store({ title: types.str }) {}
  @Store({ mutable: true })
  class Empty {}
  expect([Todo.create({ title: 'Milk' }).toJSON(), new Empty().toJSON()]).toEqual([{ title: 'Milk' }, {}])
  expect(warnings()).toEqual([expect.stringContaining('Store.with')])
})
