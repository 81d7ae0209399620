import { collectionOf, Store, types } from 'statekeep'

// The rules make the server do all that it can for an edit: a unique index, and two permissions.
class Task extends Store.with({
  id: types.id,
  code: types.str.unique,
  title: types.str.canUpdate((_, { operator }) => operator.id === 'editor'),
}) {
  static config = { canDelete: (_, operator) => operator.id === 'editor' }
}

export class Board extends Store.with({ tasks: collectionOf(Task) }) {}

export const makeTasks = (count) =>
  Array.from({ length: count }, (_, n) => ({ id: `task-${n}`, code: `T-${n}`, title: `Task number ${n}` }))
