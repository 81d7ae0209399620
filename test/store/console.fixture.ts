import { forms } from './forms.js'

export function logTodos() {
  for (const [, Todo] of forms) {
    const todo = Todo.create({ id: 'a', title: 'Milk', secret: 'hash' })
    todo.done = true
    console.log(todo)
  }
}
