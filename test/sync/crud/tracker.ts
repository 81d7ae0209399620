import { onTestFinished } from 'vitest'
import { collectionOf, Store, types, type PersistError } from 'statekeep'
import { crudRemote, type CrudOptions } from 'statekeep/crud'
import { memoryStorage, persist, type PersistOptions } from 'statekeep/persist'
import { RestBackend, type Row } from './rest-backend.js'

export class Project extends Store.with({
  id: types.id,
  name: types.str,
  lead: types.objOf(() => Issue).linkTo,
  issues: types.listOf(() => Issue).linkedBy('project'),
}) {}

export class Issue extends Store.with({
  id: types.id,
  title: types.str,
  points: types.int,
  project: types.objOf(() => Project).linkTo,
  blockers: types.listOf(() => Issue).linkTo,
  tags: types.listOf(types.str),
  isOpen: types.bool.temp,
}) {}

export class Tracker extends Store.with({
  projects: collectionOf(Project),
  issues: collectionOf(Issue),
  theme: types.str,
  selected: types.objOf(Issue).linkTo,
}) {}

/** The body of a new issue. */
export const issueBody = (values: Row) => ({
  title: null,
  points: null,
  project: null,
  blockers: [],
  tags: [],
  ...values,
})

/** A backend with one project and two issues, unless it is given others. */
export function serve(tables: Record<string, Row[]> = {}) {
  return new RestBackend({
    projects: [{ id: 1, name: 'Core' }],
    issues: [
      { id: 1, title: 'One', project: 1 },
      { id: 2, title: 'Two' },
    ],
    ...tables,
  }).listen()
}

interface Options<Root>
  extends Partial<CrudOptions>, Pick<PersistOptions, 'storage' | 'version' | 'migrations'> {
  store?: Root
}

/** Opens a tab. Nothing is sent until `sync()`, unless `debounceMs` is given. */
export function openTab<Root extends object = Tracker>(
  backend: Pick<RestBackend, 'url'>,
  options: Options<Root> = {},
) {
  const { store = new Tracker() as Root, storage = memoryStorage(), version, migrations, ...rest } = options
  const network = { isOnline: true }
  const errors: PersistError[] = []
  const lost: unknown[] = []
  const remote = crudRemote({
    url: backend.url,
    resources: { projects: '/projects', issues: '/issues' },
    pollMs: 0,
    debounceMs: 60_000,
    fetch: (url, init) =>
      network.isOnline ? fetch(url, init) : Promise.reject(new TypeError('Failed to fetch')),
    ...rest,
  })
  const saved = persist(store, {
    name: 'tracker',
    storage,
    version,
    migrations,
    remote,
    onError: (error) => errors.push(error),
    onConflict: (change) => lost.push(change),
  })
  onTestFinished(() => saved.dispose())
  /** Syncs, and gives the code of the failure, if there is one. */
  const attempt = () => saved.sync.now().catch((error) => error.code)
  return { store, remote, saved, storage, network, errors, lost, attempt, sync: () => saved.sync.now() }
}

/** Opens a tab, and lets it come to rest. The backend forgets the requests so far. */
export async function syncedTab<Root extends object = Tracker>(
  backend: RestBackend,
  options: Options<Root> = {},
) {
  const tab = openTab(backend, options)
  await tab.sync()
  backend.calls.length = 0
  return tab
}

/** The conflicts without their ids. */
export function conflictsOf({ saved }) {
  return saved.conflicts.map(({ kind, path, value }) => [kind, path.join('/'), value])
}

/** A storage in memory that counts its writes. */
export function countingStorage() {
  const inner = memoryStorage()
  const storage = {
    appends: 0,
    connect(name, listener) {
      const connection = inner.connect(name, listener)
      const append = connection.append.bind(connection)
      return Object.assign(connection, { append: (rows) => (storage.appends++, append(rows)) })
    },
  }
  return storage
}
