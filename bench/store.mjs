// Hydration time and heap beside the peers, one process per library, in production mode.
import assert from 'node:assert'
import { execFileSync } from 'node:child_process'

const RECORDS = 10_000
const RUNS = 7

const libraries = {
  async statekeep() {
    const { State, Store } = await import('statekeep')
    const { byVal, byBooleanVal, byNumberVal } = State
    const Owner = Store.with({ name: byVal, email: byVal })
    const scalars = {
      id: byVal,
      title: byVal,
      done: byBooleanVal,
      priority: byNumberVal,
      createdAt: byNumberVal,
    }
    const Task = Store.with({ ...scalars, tags: State.byArray, owner: State.byRef(Owner) })
    const Board = Store.with({ tasks: State.byRefArray(Task) })
    return (json) => new Board().fromJSON(json)
  },
  async 'mobx-state-tree'() {
    const { types } = await import('mobx-state-tree')
    const { string, number } = types
    const owner = types.model({ name: string, email: string })
    const scalars = {
      id: types.identifier,
      title: string,
      done: types.boolean,
      priority: number,
      createdAt: number,
    }
    const Board = types.model({
      tasks: types.array(types.model({ ...scalars, tags: types.array(string), owner })),
    })
    return (json) => Board.create(json)
  },
  async 'mobx-keystone'() {
    const { fromSnapshot, idProp, Model, model, tProp, types } = await import('mobx-keystone')
    const define = (name, props) => model(name)(class extends Model(props) {})
    const [text, number] = [() => tProp(types.string), () => tProp(types.number)]
    const Owner = define('Owner', { name: text(), email: text() })
    const scalars = {
      id: idProp,
      title: text(),
      done: tProp(types.boolean),
      priority: number(),
      createdAt: number(),
    }
    const Task = define('Task', {
      ...scalars,
      tags: tProp(types.array(types.string)),
      owner: tProp(types.model(Owner)),
    })
    const Board = define('Board', { tasks: tProp(types.array(types.model(Task))) })
    return (json) => fromSnapshot(Board, json)
  },
  async 'mobx + serializr'() {
    const { makeAutoObservable, runInAction } = await import('mobx')
    const { deserialize, list, object, primitive } = (await import('serializr')).default
    const define = (props) => {
      const blank = Object.fromEntries(Object.keys(props).map((name) => [name, null]))
      return { props, factory: () => makeAutoObservable({ ...blank }) }
    }
    const owner = object(define({ name: true, email: true }))
    const scalars = { id: true, title: true, done: true, priority: true, createdAt: true }
    const board = define({ tasks: list(object(define({ ...scalars, tags: list(primitive()), owner }))) })
    return (json) => runInAction(() => deserialize(board, json))
  },
}

function readAll({ tasks }) {
  let sum = 0
  for (const { id, title, done, priority, createdAt, tags, owner } of tasks) {
    sum += id.length + title.length + done + priority + createdAt
    sum += tags[0].length + tags[1].length + owner.name.length + owner.email.length
  }
  return sum
}

function medianMs(work) {
  const times = Array.from({ length: RUNS }, () => {
    const start = performance.now()
    work()
    return performance.now() - start
  })
  return times.sort((a, b) => a - b)[RUNS >> 1]
}

function measure(hydrate) {
  const tasks = Array.from({ length: RECORDS }, (_, n) => ({
    id: `task-${n}`,
    title: `Task ${n}`,
    done: n % 3 === 0,
    priority: n % 5,
    createdAt: 1.7e12 + n,
    tags: ['home', `tag-${n % 20}`],
    owner: { name: `Team ${n % 50}`, email: `team${n % 50}@example.com` },
  }))
  const json = { tasks }
  const expected = readAll(json)
  globalThis.gc()
  const before = process.memoryUsage().heapUsed
  globalThis.kept = hydrate(json)
  assert.equal(readAll(globalThis.kept), expected)
  globalThis.gc()
  const bytes = (process.memoryUsage().heapUsed - before) / RECORDS
  globalThis.kept = undefined
  return {
    'hydrate ms': medianMs(() => hydrate(json)),
    'and read ms': medianMs(() => readAll(hydrate(json))),
    'B/record': bytes,
  }
}

const [, script, library] = process.argv
if (library) console.log(JSON.stringify(measure(await libraries[library]())))
else {
  const env = { ...process.env, NODE_ENV: 'production' }
  const run = (name) => JSON.parse(execFileSync(process.execPath, ['--expose-gc', script, name], { env }))
  const rows = Object.fromEntries(Object.keys(libraries).map((name) => [name, run(name)]))
  const [ours, ...peers] = Object.values(rows)
  const ratio = (column) => Math.min(...peers.map((peer) => peer[column])) / ours[column]
  rows['best peer / statekeep'] = Object.fromEntries(
    Object.keys(ours).map((column) => [column, ratio(column)]),
  )
  for (const row of Object.values(rows)) for (const column in row) row[column] = +row[column].toFixed(1)
  console.table(rows)
}
