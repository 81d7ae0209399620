// Uses every kind of container as an app would. engine-fast-paths.test.ts runs it in a process of its own.
import { autorun, observe } from 'mobx'
import { collectionOf, createDraft, createHistory, getSnapshot, State, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'

class Tag extends Store.with({ id: types.id }) {}
class Task extends Store.with({ id: types.id, tags: types.listOf(Tag).linkTo }) {}
class App extends Store.with({
  tags: collectionOf(Tag),
  tasks: collectionOf(Task),
  list: types.listOf(types.int),
  set: types.setOf(types.int),
  dict: types.dictOf(types.int),
  array: State.byArray,
}) {}

function use(container) {
  const items = [...container]
  for (const item of container) items.push(item)
  for (const name of ['keys', 'values', 'entries']) items.push(...(container[name]?.() ?? []))
  return items
}

const app = App.create({
  tags: [{ id: 'red' }],
  tasks: [{ id: 'a', tags: ['red'] }],
  list: [1],
  set: [1],
  dict: { a: 1 },
  array: [1],
})
const saved = persist(app, { name: 'app', storage: memoryStorage() })
await saved.ready
const history = createHistory(app)
console.log('start')

const containers = [...Object.values(app), app.tasks.find().exec(), app.tasks.get('a').tags]
containers.forEach(use)
autorun(() => containers.forEach(use))
observe(app.list, () => {})
const draft = createDraft(app)
draft.value.list.push(2)
draft.value.set.add(2)
draft.value.dict.set('b', 2)
draft.commit()
history.undo()
getSnapshot(app)
await saved.dispose()
console.log('end')
