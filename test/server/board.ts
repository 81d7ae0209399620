import { collectionOf, State, Store, types } from 'statekeep'

export class Task extends Store.with({ id: types.id, title: types.str, done: types.bool.default(false) }) {}

export class Board extends Store.with({
  title: types.str,
  tasks: collectionOf(Task),
  tags: types.listOf(types.str),
  notes: State.byVal,
}) {}

export const task = (id, title = `Task ${id}`) => ({ id, title, done: false })
export const board = (more = {}) => ({ title: 'Launch', tasks: [task('a')], tags: [], ...more })
