import { State, Store, transact } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { Document, migrate } from '../../src/document/index.js'
import { pair, reloaded, wire } from '../persist/binding/network.js'

class Task extends Store.with({ title: State.byVal, done: State.byBooleanVal }) {}
class App extends Store.with({
  todo: State.byRefArray(Task),
  later: State.byRefArray(Task),
  tags: State.byArray,
  note: State.byVal,
}) {}

const rename = ({ title, ...rest }) => ({ ...rest, name: title })

describe.each([
  ['edits in place', (task) => Object.assign(task, { name: task.title, title: undefined })],
  ['spreads', rename],
  ['builds new objects', (task) => ({ done: task.done, name: task.title })],
])('a recipe that %s', (_, convert) => {
  const migrations = {
    2(draft) {
      draft.todo = draft.todo.map(convert)
      draft.later = draft.later.map(convert)
    },
    3(draft) {
      draft.tasks = draft.todo
      delete draft.todo
      draft.tags = draft.tags.map((tag) => tag.toUpperCase())
    },
  }

  test('carries pending edits onto a state that others have changed since', () => {
    const { network, a, b, one, two } = pair(App, {
      todo: ['a', 'b', 'c'].map((title) => ({ title })),
      tags: ['x', 'y'],
    })
    a.todo[1].title = 'edited'
    a.todo.push({ title: 'new' })
    transact(a, () => a.later.push(a.todo.shift()))
    a.tags.shift()
    b.todo.forEach((task) => (task.done = true))
    b.todo.reverse()
    b.tags.unshift('w')
    two.send()

    const { pending } = migrate(one.binding.pending.settledDocument(), 1, 3, migrations, one.unsent)
    const theirs = reloaded(migrate(network.fold(), 1, 3, migrations).document)
    expect(wire(pending).flatMap((changes) => theirs.apply(changes))).toEqual([])
    expect(theirs.data).toEqual({
      tasks: [
        { name: 'c', done: true },
        { name: 'edited', done: true },
        { name: 'new', done: false },
      ],
      later: [{ name: 'a', done: true }],
      tags: ['W', 'Y'],
    })
  })
})

test('runs the recipes in order, leaves its input alone, and keeps a field that is unset on purpose', () => {
  const document = new Document({ data: { steps: [1] }, ids: [[[], ['note']]] })
  const migrations = {
    2: () => expect.unreachable(),
    3: (draft) => void draft.steps.push(3),
    4: (draft) => ({ ...draft, last: draft.steps.length }),
  }
  const { data, ids } = migrate(document, 2, 4, migrations).document.toState()
  expect(data).toEqual({ steps: [1, 3], last: 2 })
  expect(ids).toContainEqual([[], ['note']])
  expect(document.data).toEqual({ steps: [1] })
})

test('a generated value stays an offer', () => {
  const { pending } = migrate(new Document({ data: {} }), 1, 2, { 2() {} }, [
    [{ op: 'fill', path: ['id'], value: 'x' }],
  ])
  expect(pending).toEqual([[{ op: 'fill', path: ['id'], value: 'x' }]])
})

test.each([
  ['is missing', undefined, 'no migrations[2]'],
  ['throws', () => JSON.parse('{'), 'JSON'],
  ['is async', async () => {}, 'async'],
  ['returns no object', () => null, 'returned null'],
  ['leaves a Date', (draft) => void (draft.list = [{ at: new Date() }]), 'draft.list[0].at holds a Date'],
  ['leaves a cycle', (draft) => void ((draft.list = []), draft.list.push(draft.list)), 'version 2 failed'],
])('a migration that %s is named with its cause', (_, recipe, cause) => {
  expect(() => migrate(new Document({ data: {} }), 1, 2, { 2: recipe })).toThrow(
    expect.objectContaining({ code: 'migration', message: expect.stringContaining(cause) }),
  )
})
