// Each subject keeps a map from each project to its totals current, and writes only the groups that change.

/** One reaction for each group, as a list of components would have. */
export async function statekeep() {
  const { autorun } = await import('mobx')
  const { collectionOf, Store, types } = await import('statekeep')
  class Task extends Store.with({ id: types.id, project: types.str, done: types.bool, points: types.int }) {}
  class Board extends Store.with({ tasks: collectionOf(Task) }) {}

  return (rows, hasExtremes) => {
    const { tasks } = new Board().fromJSON({ tasks: rows })
    const answer = new Map()
    const show = (group) => {
      const totals = { count: group.count(), sum: group.sum('points') }
      if (hasExtremes) Object.assign(totals, { min: group.min('points'), max: group.max('points') })
      answer.set(group.key, totals)
    }
    let groups
    const stopList = autorun(() => (groups = tasks.find({ done: false }).groupBy('project').exec()))
    const stops = [stopList, ...groups.map((group) => autorun(() => show(group)))]
    return {
      answer,
      edit: ({ id, field, value }) => (tasks.get(id)[field] = value),
      close: () => stops.forEach((stop) => stop()),
    }
  }
}

/** Edits come in through the sync interface, which spares them the optimistic transaction of `update`. */
export async function tanStackDb() {
  const db = await import('@tanstack/db')
  return async (rows, hasExtremes) => {
    let source
    const sync = (parts) => {
      source = parts
      source.begin()
      for (const value of rows) source.write({ type: 'insert', value })
      source.commit()
      source.markReady()
    }
    const tasks = db.createCollection({ getKey: (row) => row.id, sync: { sync } })
    const live = db.createLiveQueryCollection((query) =>
      query
        .from({ task: tasks })
        .where(({ task }) => db.eq(task.done, false))
        .groupBy(({ task }) => task.project)
        .select(({ task }) => ({
          project: task.project,
          count: db.count(task.id),
          sum: db.sum(task.points),
          ...(hasExtremes && { min: db.min(task.points), max: db.max(task.points) }),
        })),
    )
    await live.preload()
    const answer = new Map(live.toArray.map((totals) => [totals.project, totals]))
    const subscription = live.subscribeChanges(
      (changes) => {
        for (const { value } of changes) answer.set(value.project, value)
      },
      { includeInitialState: true },
    )
    return {
      answer,
      edit({ id, field, value }) {
        source.begin()
        source.write({ type: 'update', value: { id, [field]: value } })
        source.commit()
      },
      async close() {
        subscription.unsubscribe()
        await live.cleanup()
        await tasks.cleanup()
      },
    }
  }
}
