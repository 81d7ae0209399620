import { LIMIT } from './workload.mjs'

/** A local collection with a B-tree index on the order field, and a live query over it. */
export async function tanStackDb() {
  const db = await import('@tanstack/db')
  return async (rows) => {
    const tasks = db.createCollection(
      db.localOnlyCollectionOptions({ getKey: (row) => row.id, initialData: rows }),
    )
    tasks.createIndex((row) => row.createdAt, { indexType: db.BTreeIndex })
    const live = db.createLiveQueryCollection((query) =>
      query
        .from({ task: tasks })
        .where(({ task }) => db.eq(task.done, false))
        .orderBy(({ task }) => task.createdAt, 'desc')
        .limit(LIMIT),
    )
    await live.preload()
    let answer = live.toArray
    const subscription = live.subscribeChanges(() => (answer = live.toArray))
    return {
      records: () => tasks.values(),
      answer: () => answer,
      // The answer is current once the optimistic update is made; its confirmation is not waited for.
      edit: ({ id, field, value }) => tasks.update(id, (draft) => void (draft[field] = value)),
      async close() {
        subscription.unsubscribe()
        await live.cleanup()
        await tasks.cleanup()
      },
    }
  }
}

/** Observable rows, and a computed that filters and sorts them. */
export async function mobxComputed() {
  const { autorun, computed, observable, runInAction } = await import('mobx')
  return (rows) => {
    const tasks = new Map(rows.map((row) => [row.id, observable(row, undefined, { deep: false })]))
    const newest = computed(() =>
      [...tasks.values()]
        .filter((task) => !task.done)
        .sort((a, b) => b.createdAt - a.createdAt)
        .slice(0, LIMIT),
    )
    let answer
    return {
      close: autorun(() => (answer = newest.get())),
      records: () => tasks.values(),
      answer: () => answer,
      edit: ({ id, field, value }) => runInAction(() => (tasks.get(id)[field] = value)),
    }
  }
}
