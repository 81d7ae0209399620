import { expect, test } from 'vitest'
import { onSnapshot, Store, types } from 'statekeep'
import { addSaveHook } from '../../src/changes/stream.js'
import { currentWrite } from '../../src/store/current-write.js'
import { requireNode } from '../../src/store/instance.js'
import { everyTree, PluginKind } from '../../src/store/plugin.js'

class Todo extends Store.with({ title: types.str }) {}
class List extends Store.with({ todos: types.listOf(Todo) }) {}

test('every plugin on a node is told of the writes below it, until it is detached', () => {
  const list = List.create({ todos: [{ title: 'Milk' }] })
  const node = requireNode(list)
  const kind = new PluginKind()
  const seen = []
  const first = { onWrite: (write) => seen.push(`first ${write.kind}`) }
  const second = { onWrite: (write) => seen.push(`second ${write.kind}`) }
  kind.attach(node, first)
  kind.attach(node, first)
  kind.attach(node, second)
  expect(kind.find(node)).toBe(second)
  expect(new PluginKind().find(node)).toBeUndefined()

  list.todos[0].title = 'Eggs'
  kind.detach(node, first)
  list.todos.pop()
  expect(seen).toEqual(['first slot', 'second slot', 'second splice'])
})

test('a plugin is told when its node gets a parent', () => {
  const todo = new Todo()
  let adoptions = 0
  new PluginKind().attach(requireNode(todo), { onAdopt: () => adoptions++ })
  new List().todos.push(todo)
  expect(adoptions).toBe(1)
})

test('a tree that nobody listens to starts no change set and keeps no extra state', () => {
  const [watched, unwatched] = [new Todo(), new Todo()]
  onSnapshot(watched, () => {})
  const kind = new PluginKind()
  const wasRecorded = []
  const probe = { onWrite: () => wasRecorded.push(!!currentWrite.changeSet) }
  kind.attach(everyTree, probe)
  unwatched.title = 'Milk'
  watched.title = 'Milk'
  kind.detach(everyTree, probe)
  expect(wasRecorded).toEqual([false, true])
  expect(requireNode(unwatched).extras).toBeUndefined()
})

test('save hooks do not displace each other', () => {
  const todo = new Todo()
  const node = requireNode(todo)
  const calls = []
  for (const name of ['a', 'b']) {
    const note = (step) => (edits) => edits[0].node === node && calls.push(`${name} ${step}`)
    addSaveHook({ wants: (write) => write.node === node, before: note('before'), after: note('after') })
  }
  todo.title = 'Milk'
  expect(calls).toEqual(['a before', 'b before', 'a after', 'b after'])
})
