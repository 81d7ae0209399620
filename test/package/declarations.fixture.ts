// A library that exports what each public function gives, with no annotation. Its declarations must name every type.
import * as core from 'statekeep'
import * as files from 'statekeep/files'
import * as persistence from 'statekeep/persist'
import * as react from 'statekeep/react'
import * as search from 'statekeep/search'
import * as server from 'statekeep/server'
import { mergedText } from 'statekeep/text'
import * as vite from 'statekeep/vite'
import { z } from 'zod'

const { State, Store, types } = core

export class Person extends Store.with({ id: types.id, name: types.str.required }) {}
export class Todo extends Store.with({
  id: types.id,
  title: types.str.required,
  size: types.int,
  due: types.datetime,
  tags: types.listOf(types.str),
  labels: types.setOf(types.str),
  notes: types.dictOf(types.str),
  author: types.objOf(Person),
  owner: types.objOf(() => Person).linkTo,
  code: types.schema(z.string().transform(Number)),
}) {}
export const todosField = core.collectionOf(Todo)
export class App extends Store.with({
  todos: todosField,
  people: core.collectionOf(Person),
  any: State.byVal,
}) {}
export const app = App.create({})
export const todo = Todo.create({ title: 'Write' })
export const standard = Todo['~standard']
export const standardResult = standard.validate({})
export const { tags, labels, notes, owner } = todo
export const json = todo.toJSON()
export const stateFields = [State.byRef(Person), State.byArray, State.byMap, State.alias('a')] as const

export const fields = core.where(Todo)
export const titleField = fields.title
export const authorField = fields.author
export const filter = fields.size.gt(1)
export const orders = [fields.size.asc(), fields.size.desc()] as const
export const joined = [core.and(filter), core.or(filter), core.nor(filter)] as const
export const parsed = core.parseQuery('size=1')
export const query = app.todos.find(filter)
export const picked = query.pick('title')
export const pickedRows = picked.exec()
export const omittedRows = query.omit('title').exec()
export const rows = query.exec()
export const ordered = query.order('-size').skip(1).limit(2)
export const first = query.first()
export const total = query.sum('size')
export const extremes = [query.min('due'), query.max('title')] as const
export const included = query.include('owner')
export const shaped = [picked.toJSON(), included.toJSON(), query.toJSON()] as const
export const explanation = query.explain()

export const snapshot = core.getSnapshot(app)
export const copy = core.clone(todo)
export const draft = core.createDraft(todo)
export const history = core.createHistory(app)
export const errors = core.getErrors(app)
export const formatted = core.formatIssues(errors)
export const parent = core.getParent(todo)
export const root = core.getRoot(todo)
export const jsonSchema = core.toJSONSchema(Todo)
export const foreignFields = core.fieldsFrom(z.object({ name: z.string(), born: z.date().optional() }))
export const Foreign = Store.with(foreignFields)

export const storages = [persistence.memoryStorage(), persistence.indexedDBStorage()] as const
export const remote = persistence.syncRemote({ url: '/sync' })
export const saved = persistence.persist(app, { name: 'app', remote })
export const { sync, conflicts } = saved

export const context = react.createStoreContext<App>()
export const View = react.observer((_props: { todo: Todo }) => null)
export const useTitle = () => react.useField(todo, 'title')
export const useDue = () => react.useField(todo, 'due').props
export const useTodo = () => react.useLocalStore(() => new Todo())
export const useSaved = () => react.usePersistence(saved)
export const useRows = () => react.useQuery(query)

export const index = search.textIndex({ title: 1 })
export const merged = mergedText()
export class Memo extends Store.with({ body: mergedText(types.str.maxLength(9)) }) {}
export const memoBody: string = new Memo().body
export const plugin = vite.statekeep()

// A function's result, or a method's, whatever its arguments are. Symbols and names with a tilde are internal.
declare function resultsOf<T>(functions: T): {
  [Name in Exclude<keyof T, symbol | `~${string}`>]: T[Name] extends (...args: never[]) => infer Result
    ? Result
    : T[Name]
}
export const coreResults = resultsOf({ ...core })
export const persistResults = resultsOf({ ...persistence })
export const reactResults = resultsOf({ ...react })
export const fileResults = resultsOf({ ...files })
export class Photo extends Store.with({ file: files.fileField(), more: types.listOf(files.fileField()) }) {}
export const searchResults = resultsOf({ ...search })
export const serverResults = resultsOf({ ...server })
export const chainResults = resultsOf(types)
export const stateResults = resultsOf(State)
export const collectionResults = resultsOf(app.todos)
export const draftResults = resultsOf(draft)
export const historyResults = resultsOf(history)
export const savedResults = resultsOf(saved)
export const syncResults = resultsOf(sync)

// A key that is undefined counts as left out, also under exactOptionalPropertyTypes.
declare const chosen: File | undefined
export const photo = Photo.create({ file: chosen })
core.assign(photo, { file: chosen })
export const photoField = react.useField(photo, 'file')
declare const remoteIfSignedIn: ReturnType<typeof persistence.syncRemote> | undefined
declare const user: { id: string } | undefined
export const savedPhoto = persistence.persist(photo, { name: 'photo', remote: remoteIfSignedIn })
core.assign(photo, {}, { operator: user })
