import { autorun } from 'mobx'
import { collectionOf, Store, types } from 'statekeep'
import { LIMIT } from './workload.mjs'

class Owner extends Store.with({ name: types.str.required, email: types.str.email }) {}

class Task extends Store.with({
  id: types.id,
  title: types.str.required,
  done: types.bool,
  priority: types.int.range(0, 4),
  createdAt: types.int.index,
  tags: types.listOf(types.str),
  owner: types.objOf(Owner),
}) {}

class Board extends Store.with({ tasks: collectionOf(Task) }) {}

/** Loads the rows, with checks on, and observes the query. */
export function open(rows) {
  const { tasks } = new Board().fromJSON({ tasks: rows })
  let answer
  const close = autorun(() => (answer = tasks.find({ done: false }).order('-createdAt').limit(LIMIT).exec()))
  return {
    tasks,
    close,
    records: () => tasks,
    answer: () => answer,
    edit: ({ id, field, value }) => (tasks.get(id)[field] = value),
  }
}
