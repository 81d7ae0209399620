// All of this compiles if toJSON gives Record<string, unknown>, and so it must with the typed one.
import { collectionOf, State, Store, types } from 'statekeep'
import type { Collection, Query, TextChain, ToJSONOptions } from 'statekeep'

type Loose = Record<string, unknown>

export class Todo extends Store.with({ id: types.id, title: types.str, due: types.datetime }) {}
export class Chore extends Todo.with({ room: types.str }) {}
export class Plan extends Store.with({ todos: collectionOf(Todo), chores: collectionOf(Chore) }) {}
const todo = new Todo()
const plan = new Plan()
declare const key: string
declare const options: ToJSONOptions | string | undefined

export const json = todo.toJSON()
void [json.anyKey, json[key], todo.toJSON(options), todo.toJSON('key'), todo.toJSON({ pick: [key] })]
json.added = 1
json[key] = 1
delete json.added
export const loose: Loose = json
export const { title, missing, ...rest } = todo.toJSON()
export const returned: ReturnType<Todo['toJSON']> = {}
export const anyStore: Store = todo
export const asBase: Todo = new Chore()
export const serializable: { toJSON(): Loose } = todo
export const all = [todo, new Chore(), plan].map((store) => store.toJSON())

// Casts
type Row = { title: number; other: Date }
export const row = todo.toJSON() as Row
export const rows = plan.todos.find().toJSON() as Row[]
export const listed = plan.todos.toJSON() as Row[]
export const texts = todo.toJSON() as Record<string, string>
export const narrower = json as { title: string }
export const text = json.title as string

// Overrides
export class Annotated extends Todo {
  override toJSON(given?: ToJSONOptions | string): Loose {
    const data = super.toJSON(given)
    delete data.id
    return data
  }
}
export class Inferred extends Todo {
  override toJSON() {
    const data = super.toJSON()
    delete data.id
    data.due = this.due?.getTime()
    data[key] = 1
    return data
  }
}
export class Replaced extends Todo {
  override toJSON() {
    return { ...super.toJSON(), title: 1 }
  }
}
export class Extended extends Replaced.with({ more: types.int }) {}
export const overridden: Todo[] = [new Annotated(), new Inferred(), new Replaced(), new Extended()]

// Members whose own type comes from toJSON
export class Tree extends Store.with({ name: types.str, children: types.listOf(() => Tree) }) {
  initial = this.toJSON()

  get label() {
    return this.toJSON().name
  }

  get names() {
    return this.children.map((child) => child.toJSON().name)
  }

  copy() {
    const data = this.toJSON()
    data.copied = true
    return data
  }
}
export const tree = new Tree().toJSON()

export class Note extends Store {
  @State.byVal accessor text = ''
  @State.byRefArray(() => Note) accessor replies!: Note[]
  private secret = 1

  get texts() {
    return [this.secret, this.toJSON().text, ...this.replies.map((reply) => reply.toJSON().text)]
  }
}
export const note = new Note().toJSON()

@Store
export class Rejection extends Error {
  @State.byNumberVal accessor status = 500
}
export interface Rejection extends Store {}
export const rejection: Loose = new Rejection().toJSON()

// Generic code
export function tagged<T extends Store>(store: T, query: Query<T>, collection: Collection<T>) {
  const each = [store.toJSON(), query.toJSON()[0], collection.toJSON()[0]] as const
  each[0][key] = 1
  each[1][key] = 1
  each[2][key] = 1
  return each
}
export class Box<Value> extends Store {
  @State.byVal accessor value!: Value
}
export function unbox<Value>(box: Box<Value>) {
  const data = box.toJSON()
  data[key] = data.value
  return data
}

// Queries stand for each other, however they are shaped
export let query = plan.todos.find()
query = query.pick('title').omit(['id'])
export let picked = query.pick('title')
picked = query.pick('id')
export const annotated: Query<Todo> = picked
export const records: Loose[] = picked.toJSON()
export const pickedJson = picked.toJSON()
void query.toJSON()[0].anyKey

// So do chains, whatever they hide
export let chain = types.str
chain = chain.writeOnly
chain = chain.canRead(true).format((value) => value.length)
export const named: TextChain<string, never> = types.str.writeOnly.readWrite
export const Aliased = Store.with({ shown: State.alias('is_shown', State.byBooleanVal) })

// A project that emits declarations must be able to spell all of these
export class Task extends Store.with({
  id: types.id,
  todo: types.objOf(Todo).linkTo,
  site: State.byCustomVal({ parse: (href: string) => new URL(href), serialize: (url: URL) => url.href }),
}) {}
declare const tasks: Collection<Task>
export const task = new Task().toJSON({ omitNull: true })
export const joined = tasks.find().pick('id').include('todo', picked).include('todo')
export const joinedJson = joined.toJSON()
export const deepJson = tasks.find().include('todo', picked).toJSON()
export const planJson = plan.toJSON()
export const renamedField = State.alias('other', types.str)
export const customField = State.byCustomVal({ parse: (n: number) => n, serialize: (n: number) => n })
export const short = tasks.find().pick('id', 'todo').omit('todo')
export const idsOf = <T extends Todo>(from: Query<T>) => from.pick().limit(1)
