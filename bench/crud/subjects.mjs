// Each subject gives `open(url)`, which resolves once the API's tasks are in its collection.

/** Its times include checking each record against its class, and saving to a storage in memory. */
export async function statekeep() {
  const { when } = await import('mobx')
  const { collectionOf, Store, types } = await import('statekeep')
  const { crudRemote } = await import('statekeep/crud')
  const { memoryStorage, persist } = await import('statekeep/persist')
  class Owner extends Store.with({ name: types.str, email: types.str }) {}
  class Task extends Store.with({
    id: types.id,
    title: types.str,
    done: types.bool,
    priority: types.int,
    createdAt: types.int,
    tags: types.listOf(types.str),
    owner: types.objOf(Owner),
  }) {}
  class Board extends Store.with({ tasks: collectionOf(Task) }) {}

  return async (url) => {
    let isOnline = true
    const remote = crudRemote({
      url,
      resources: { tasks: '/tasks' },
      fetch: (...request) => (isOnline ? fetch(...request) : Promise.reject(new TypeError('Offline'))),
    })
    const board = new Board()
    const saved = persist(board, { name: 'board', storage: memoryStorage(), remote })
    await when(() => saved.sync.status === 'synced')
    return {
      records: () => board.tasks.records,
      get: (id) => board.tasks.get(id),
      pull: () => saved.sync.now(),
      async editOffline(edits) {
        isOnline = false
        for (const { id, title } of edits) {
          board.tasks.get(id).title = title
          await saved.flush()
        }
        isOnline = true
        await saved.sync.now()
      },
      close: () => saved.dispose(),
    }
  }
}

/**
 * A query collection with no schema and no storage. It writes each answer into the collection, which spares it
 * a refetch for each edit. Offline edits are a transaction each, or else all one that the app holds open.
 */
export async function tanStackDb({ isOneTransaction }) {
  const { createCollection, createTransaction } = await import('@tanstack/db')
  const { QueryClient } = await import('@tanstack/query-core')
  const { queryCollectionOptions } = await import('@tanstack/query-db-collection')

  return async (url) => {
    const queryClient = new QueryClient()
    const tasks = createCollection(
      queryCollectionOptions({
        queryClient,
        queryKey: ['tasks'],
        queryFn: () => fetch(`${url}/tasks`).then((response) => response.json()),
        getKey: (task) => task.id,
      }),
    )
    async function mutationFn({ transaction }) {
      for (const { key, changes } of transaction.mutations) {
        const response = await fetch(`${url}/tasks/${key}`, {
          method: 'PATCH',
          body: JSON.stringify(changes),
        })
        void tasks.utils.writeUpdate(await response.json())
      }
    }
    await tasks.preload()
    return {
      records: () => tasks.toArray,
      get: (id) => tasks.get(id),
      pull: () => tasks.utils.refetch(),
      async editOffline(edits) {
        const batches = isOneTransaction ? [edits] : edits.map((edit) => [edit])
        const queue = batches.map((batch) => {
          const transaction = createTransaction({ autoCommit: false, mutationFn })
          transaction.mutate(() => {
            for (const { id, title } of batch) tasks.update(id, (task) => void (task.title = title))
          })
          return transaction
        })
        for (const transaction of queue) await transaction.commit()
        await tasks.utils.refetch()
      },
      async close() {
        await tasks.cleanup()
        queryClient.clear()
      },
    }
  }
}
