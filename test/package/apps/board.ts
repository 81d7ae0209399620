import { Store, types } from 'statekeep'

export class Task extends Store.with({ id: types.id, title: types.str.trim.required }) {}

export class Board extends Store.with({ tasks: types.listOf(Task) }) {
  add(title: string) {
    this.tasks.push(Task.create({ title }))
  }
}
