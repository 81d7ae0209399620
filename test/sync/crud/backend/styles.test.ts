import { createRequire } from 'node:module'
import { expect, onTestFinished, test } from 'vitest'
import { collectionOf, Store, types } from 'statekeep'
import { RemoteError } from 'statekeep/crud'
import { json, RestBackend } from '../rest-backend.js'
import { conflictsOf, openTab } from '../tracker.js'

class Team extends Store.with({ id: types.id, name: types.str }) {}
class Task extends Store.with({
  id: types.id,
  taskName: types.str,
  team: types.objOf(Team).linkTo.alias('team_id'),
}) {
  static config = { keys: 'snake_case' }
}
class Board extends Store.with({ teams: collectionOf(Team), tasks: collectionOf(Task) }) {}

const tables = () => ({
  teams: [{ id: 1, name: 'Core' }],
  tasks: [1, 2, 3, 4, 5].map((id) => ({ id, task_name: `Task ${id}`, team_id: 1 })),
})

/** Lists, creates linked records, edits, deletes, and follows a delete on the server. */
async function roundTrip(url: string, resources, read: () => any, removeOnServer: (id: number) => unknown) {
  const tab = openTab({ url }, { store: new Board(), resources })
  const { tasks, teams } = tab.store
  await tab.sync()
  expect(tasks.size).toBe(5)
  const task = tasks.add({ taskName: 'New', team: teams.add({ name: 'Docs' }) })
  tasks.getOrThrow(1).taskName = 'Edited'
  tasks.delete(2)
  await removeOnServer(3)
  await tab.sync()
  await tab.sync()
  expect(read().tasks.map(({ task_name }) => task_name)).toEqual(['Edited', 'Task 4', 'Task 5', 'New'])
  expect(read().tasks.at(-1)).toMatchObject({ id: Number(task.id), team_id: read().teams[1].id })
  expect([...tasks].map(({ id }) => Number(id))).toEqual(read().tasks.map(({ id }) => id))
  expect([tab.errors, conflictsOf(tab), tab.saved.sync.status]).toEqual([[], [], 'synced'])
  return tab
}

async function mock(
  style: (backend: RestBackend, rows: any[], call: any) => Response | undefined,
  resources,
  refusal,
) {
  const backend = await new RestBackend(tables()).listen()
  backend.hook = (call) => {
    const [name, id] = call.path.split('?')[0].split('/').filter(Boolean)
    return call.method === 'GET' && !id ? style(backend, backend.tables[name], call) : undefined
  }
  backend.validate = (_name, row) => (row.task_name === '' ? refusal() : undefined)
  const tab = await roundTrip(
    backend.url,
    resources,
    () => backend.tables,
    () => backend.tables.tasks.splice(2, 1),
  )
  const task = tab.store.tasks.getOrThrow(1)
  task.taskName = ''
  await tab.sync()
  expect(tab.remote.issuesOf(task)).toMatchObject([{ path: ['taskName'], message: 'may not be blank' }])
  return backend
}

test('json-server, with pages, and with an id that it uses again', async () => {
  const jsonServer = createRequire(import.meta.url)('json-server')
  const router = jsonServer.router(tables())
  const server = jsonServer.create().use(router).listen(0, '127.0.0.1')
  await new Promise((resolve) => server.once('listening', resolve))
  onTestFinished(() => void server.close().closeAllConnections())
  const url = `http://127.0.0.1:${server.address().port}`
  const remove = (id: number) => fetch(`${url}/tasks/${id}`, { method: 'DELETE' })
  const resources = { teams: '/teams', tasks: { path: '/tasks', params: { _page: 1, _limit: 2 } } }
  const tab = await roundTrip(url, resources, () => router.db.getState(), remove)

  const stale = tab.store.tasks.getOrThrow(6)
  const task = tab.store.tasks.add({ taskName: 'Sixth again' })
  stale.taskName = 'Must not reach the new one'
  await remove(6)
  await tab.sync()
  expect(tab.store.tasks.get(6)).toBe(task)
  expect(router.db.getState().tasks.at(-1)).toMatchObject({ id: 6, task_name: 'Sixth again' })
  expect(conflictsOf(tab)).toEqual([['deleted', 'tasks/6/task_name', 'Must not reach the new one']])
})

test('in the style of Django REST Framework', async () => {
  const read = (body: any) => ({ records: body.results, next: body.next })
  const backend = await mock(
    ({ url }, rows, { path, query }) => {
      const page = Number(query.get('page') ?? 1)
      const next = page * 2 < rows.length ? `${url}${path.split('?')[0]}?page=${page + 1}` : null
      return json({ count: rows.length, next, results: rows.slice(page * 2 - 2, page * 2) })
    },
    { teams: { path: '/teams/', read }, tasks: { path: '/tasks/', read } },
    () => json({ task_name: ['may not be blank'] }, 400),
  )
  expect(backend.calls.filter(({ path }) => !/\/(\?|$)/.test(path))).toEqual([])
})

test('in the style of Rails', async () => {
  await mock(
    (_backend, rows, { query }) => {
      const page = Number(query.get('page') ?? 1)
      const link = page * 2 < rows.length ? `<?page=${page + 1}>; rel="next"` : ''
      return json(rows.slice(page * 2 - 2, page * 2), 200, { link, 'x-total-count': String(rows.length) })
    },
    { teams: '/teams', tasks: '/tasks' },
    () => json({ errors: { task_name: ['may not be blank'] } }, 422),
  )
})

test('in the style of a cursor API', async () => {
  const read = (body: any) => ({
    records: body.data,
    next: body.has_more && { starting_after: body.data.at(-1).id },
  })
  await mock(
    (_backend, rows, { query }) => {
      const rest = rows.filter(({ id }) => id > Number(query.get('starting_after')))
      return json({ data: rest.slice(0, 2), has_more: rest.length > 2 })
    },
    { teams: { path: '/teams', read }, tasks: { path: '/tasks', read } },
    () => json({ errors: [{ pointer: '#/task_name', detail: 'may not be blank' }] }, 422),
  )
})

test("through the app's own functions", async () => {
  const data: any = tables()
  const keys: string[] = []
  const functionsFor = (name: string) => ({
    list: async ({ next = 0 }: any) => ({
      records: data[name].slice(next, next + 2),
      next: next + 2 < data[name].length ? next + 2 : undefined,
    }),
    async create(body, { idempotencyKey, signal }) {
      signal.throwIfAborted()
      keys.push(idempotencyKey)
      if (keys.length === 3) throw new Error('The SDK broke')
      data[name].push({ ...body, id: 10 + keys.length })
      return data[name].at(-1)
    },
    async update(id, body) {
      if (body.task_name === '') throw new RemoteError('rejected', 'No')
      const row = data[name].find((each) => each.id === id)
      if (!row) throw new RemoteError('notFound', 'Gone')
      return Object.assign(row, body)
    },
    remove: async (id) => void (data[name] = data[name].filter((row) => row.id !== id)),
  })
  const resources = { teams: functionsFor('teams'), tasks: functionsFor('tasks') }
  const tab = await roundTrip(undefined!, resources, () => data, resources.tasks.remove)

  tab.store.tasks.add({ taskName: 'Retried' })
  tab.store.tasks.getOrThrow(1).taskName = ''
  tab.store.tasks.getOrThrow(4).taskName = 'Lost'
  await resources.tasks.remove(4)
  expect([await tab.attempt(), await tab.attempt()]).toEqual(['remoteFailed', undefined])
  expect([keys.length, keys[3], tab.saved.sync.rejected.length]).toEqual([4, keys[2], 1])
  expect(conflictsOf(tab)).toEqual([['deleted', 'tasks/4/task_name', 'Lost']])
})
