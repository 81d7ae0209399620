// Each peer with its default settings, typed fields, an identifier, and edits made in actions.

export async function mobxStateTree() {
  const { applySnapshot, getSnapshot, types } = await import('mobx-state-tree')
  const Owner = types.model('Owner', { name: types.string, email: types.string })
  const Task = types
    .model('Task', {
      id: types.identifier,
      title: types.string,
      done: types.boolean,
      priority: types.integer,
      createdAt: types.integer,
      tags: types.array(types.string),
      owner: Owner,
    })
    .actions((self) => ({ setTitle: (title) => void (self.title = title) }))
  const Board = types.model('Board', { tasks: types.array(Task) })
  return {
    hydrate: (json) => Board.create(json),
    rehydrate: applySnapshot,
    rename: (task, title) => task.setTitle(title),
    snapshot: getSnapshot,
  }
}

export async function mobxKeystone() {
  const keystone = await import('mobx-keystone')
  const { applySnapshot, fromSnapshot, getSnapshot, idProp, Model, model, tProp, types } = keystone
  const define = (name, props) => model(name)(class extends Model(props) {})
  const Owner = define('Owner', { name: tProp(types.string), email: tProp(types.string) })
  const Task = define('Task', {
    id: idProp,
    title: tProp(types.string).withSetter(),
    done: tProp(types.boolean),
    priority: tProp(types.integer),
    createdAt: tProp(types.integer),
    tags: tProp(types.array(types.string)),
    owner: tProp(types.model(Owner)),
  })
  const Board = define('Board', { tasks: tProp(types.array(types.model(Task))) })
  return {
    hydrate: (json) => fromSnapshot(Board, json),
    rehydrate: (board, json) => applySnapshot(board, { ...json, $modelType: 'Board' }),
    rename: (task, title) => task.setTitle(title),
    snapshot: getSnapshot,
  }
}

export async function mobxSerializr() {
  const { makeAutoObservable, runInAction } = await import('mobx')
  const { default: serializr } = await import('serializr')
  const { createModelSchema, deserialize, identifier, list, object, primitive, serialize, update } = serializr
  class Owner {
    name = ''
    email = ''
    constructor() {
      makeAutoObservable(this)
    }
  }
  class Task {
    id = ''
    title = ''
    done = false
    priority = 0
    createdAt = 0
    tags = []
    owner = null
    constructor() {
      makeAutoObservable(this)
    }
    setTitle(title) {
      this.title = title
    }
  }
  class Board {
    tasks = []
    constructor() {
      makeAutoObservable(this)
    }
  }
  createModelSchema(Owner, { name: true, email: true })
  createModelSchema(Task, {
    id: identifier(),
    title: true,
    done: true,
    priority: true,
    createdAt: true,
    tags: list(primitive()),
    owner: object(Owner),
  })
  createModelSchema(Board, { tasks: list(object(Task)) })
  return {
    hydrate: (json) => runInAction(() => deserialize(Board, json)),
    rehydrate: (board, json) => runInAction(() => update(board, json)),
    rename: (task, title) => task.setTitle(title),
    snapshot: (board) => serialize(board),
  }
}
