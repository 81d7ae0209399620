import { Store, types } from 'statekeep'
import { fileField } from 'statekeep/files'
import { textIndex } from 'statekeep/search'
import { mergedText } from 'statekeep/text'

export const STATUSES = { todo: 'To do', doing: 'In progress', done: 'Done' } as const
export const PRIORITIES = ['Low', 'Medium', 'High'] as const
export const MAX_ATTACHMENT_BYTES = 25_000_000

/** The demo has no accounts: everyone acts as this user. */
export const guest = { id: 'guest' }

const name = types.str.trim.minLength(1).maxLength(40).required
const hue = types.int.range(0, 360).default(265)

export class Person extends Store.with({ id: types.id, name, hue }) {
  get initials(): string {
    return this.name
      .split(' ', 2)
      .map((word) => word.charAt(0).toUpperCase())
      .join('')
  }
}

export class Label extends Store.with({ id: types.id, name, hue }) {}

export class Project extends Store.with({
  id: types.id,
  name,
  hue,
  tasks: types.listOf(() => Task).linkedBy('project').cascade,
}) {
  static override config = { messages: { minLength: 'must not be empty' } }
}

export class Task extends Store.with({
  id: types.id,
  title: types.str.trim.minLength(1).maxLength(200).required,
  // The description. Where it was stored as a `types.str`, it opens with no migration.
  notes: mergedText(),
  attachments: types.listOf(fileField({ maxBytes: MAX_ATTACHMENT_BYTES })),
  status: types.enum(['todo', 'doing', 'done']).default('todo').index,
  priority: types.int.range(0, 2).default(1),
  due: types.date,
  hours: types.float.range(0, 1000),
  locked: types.bool.default(false),
  project: types.objOf(() => Project).linkTo,
  assignee: types.objOf(Person).linkTo,
  labels: types.listOf(Label).linkTo,
  createdAt: types.datetime.createdAt.index,
}) {
  static override config = {
    indexes: [textIndex({ title: 5, notes: 1 }, { prefix: true, combineWith: 'AND' })],
    messages: { minLength: 'must not be empty' },
    // Forms respect this rule. `toggle` assigns directly, which leaves it to the server to refuse.
    canUpdate: (task: Task): boolean => !task.locked,
  }

  get isDone(): boolean {
    return this.status === 'done'
  }

  toggle(): void {
    this.status = this.isDone ? 'todo' : 'done'
  }
}
