import { State, Store, types } from 'statekeep'

export class Task extends Store {
  @State.byType(types.id) accessor id!: string
  @State.byType(types.str.trim.required) accessor title!: string
}

export class Board extends Store {
  @State.byRefArray(Task) accessor tasks!: Task[]

  add(title: string) {
    this.tasks.push(Task.create({ title }))
  }
}
