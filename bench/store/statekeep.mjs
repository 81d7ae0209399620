import { readFileSync } from 'node:fs'
import { autorun } from 'mobx'
import * as statekeep from 'statekeep'

const { collectionOf, createHistory, getErrors, getSnapshot, Store, types } = statekeep

const fields = {
  id: types.id,
  title: types.str.maxLength(200).required,
  done: types.bool.required,
  priority: types.int.range(0, 4).required,
  createdAt: types.int.required,
  tags: types.listOf(types.str),
  name: types.str.required,
  email: types.str.required,
}
const { name, email, ...taskFields } = fields

class Owner extends Store.with({ name, email }) {}
class Task extends Store.with({ ...taskFields, owner: types.objOf(Owner).required }) {}

/** The records in a list. */
export class Board extends Store.with({ tasks: types.listOf(Task) }) {}

/** The records in a collection. */
export class CollectionBoard extends Store.with({ tasks: collectionOf(Task) }) {}

/** The ways to compile standard decorators. */
const compilers = {
  plugin: async (source) => (await import('statekeep/vite')).statekeep().transform(source, 'decorated.js'),
  esbuild: async (source) => (await import('esbuild')).transform(source, { target: 'es2022' }),
}

/** The board of decorated.js, with `accessor` or with plain fields. */
export async function decoratedBoard({ accessors, compiler = 'plugin' }) {
  const source = readFileSync(new URL('decorated.js', import.meta.url), 'utf8')
  const { code } = await compilers[compiler](accessors ? source : source.replaceAll(' accessor ', ' '))
  const { declareBoard } = await import(`data:text/javascript,${encodeURIComponent(code)}`)
  return declareBoard(statekeep, fields)
}

/** Gives a board a history, a live `getErrors` and persistence in memory. */
export async function attach(board, storage) {
  const { memoryStorage, persist } = await import('statekeep/persist')
  const saved = persist(board, { name: 'bench', storage: storage ?? memoryStorage() })
  await saved.ready
  const history = createHistory(board, { limit: 100 })
  let issues
  const stop = autorun(() => (issues = getErrors(board)))
  return {
    /** Resolves once every change is stored. */
    async settle() {
      await saved.flush()
      if (issues.length) throw new Error(issues[0].message)
    },
    async close() {
      stop()
      history.dispose()
      await saved.dispose()
    },
  }
}

/** A board class as a library of the store workload. */
export function library(Class) {
  return {
    hydrate: (json) => new Class().fromJSON(json),
    rehydrate: (board, json) => board.fromJSON(json),
    rename: (task, title) => (task.title = title),
    snapshot: getSnapshot,
  }
}

/** The same with everything attached. Each timing lasts until its changes are stored. */
export function attachedLibrary() {
  return {
    ...library(Board),
    async open() {
      const board = new Board()
      return { board, ...(await attach(board)) }
    },
    hydrate: (json, { board }) => board.fromJSON(json),
  }
}
