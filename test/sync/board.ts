import { collectionOf, Store, types } from 'statekeep'

/** Both test backends refuse a longer title. */
export const LONGEST_TITLE = 40
export const TOO_LONG = 'x'.repeat(LONGEST_TITLE + 1)

export class Task extends Store.with({
  id: types.id,
  title: types.str.maxLength(LONGEST_TITLE).default(''),
  done: types.bool.default(false),
}) {}

export class Step extends Store.with({ text: types.str.default('') }) {}

export class Board extends Store.with({
  name: types.str.default(''),
  notes: types.str.default(''),
  tasks: collectionOf(Task),
  archive: types.listOf(Task),
  steps: types.listOf(Step),
  tags: types.listOf(types.str),
  settings: types.dictOf(types.str),
}) {
  /** Adds a task whose id is its first title. */
  add(id: string) {
    return this.tasks.add({ id, title: id })
  }

  rename(id: string, title: string) {
    this.tasks.getOrThrow(id).title = title
  }
}

/** Version 2 of the app calls `name` a `heading`, and `done` a `state`. */
export class TaskV2 extends Store.with({
  id: types.id,
  title: types.str.maxLength(LONGEST_TITLE).default(''),
  state: types.str.default('open'),
}) {}

export class BoardV2 extends Store.with({
  heading: types.str.default(''),
  notes: types.str.default(''),
  tasks: collectionOf(TaskV2),
  archive: types.listOf(TaskV2),
  steps: types.listOf(Step),
  tags: types.listOf(types.str),
  settings: types.dictOf(types.str),
}) {}

export const V2 = {
  store: BoardV2,
  version: 2,
  migrations: {
    2: (draft) => {
      draft.heading = draft.name
      delete draft.name
      for (const task of [...draft.tasks, ...draft.archive]) {
        task.state = task.done ? 'closed' : 'open'
        delete task.done
      }
    },
  },
}
