import { Store, types } from 'statekeep'
import { indexedDBStorage, persist } from 'statekeep/persist'
import { median } from '../support/measure.mjs'
import { workload } from './workload.mjs'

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

class Tasks extends Store.with({ tasks: types.listOf(Task) }) {}

async function keep(name, store, storage) {
  const saved = persist(store, { name, storage })
  await saved.ready
  await saved.flush()
  return {
    records: () => store.tasks,
    setTitle(index, title) {
      store.tasks[index].title = title
      return saved.flush()
    },
    close: () => saved.dispose(),
  }
}

export const { save, load, edit } = workload({
  prepare(name, tasks) {
    const store = new Tasks().fromJSON({ tasks })
    return () => keep(name, store)
  },
  open: (name) => keep(name, new Tasks()),
})

/** Edits until the log is compacted, and gives the longest that the page went without running a task. */
export async function compact(count) {
  let compaction
  const storage = {
    connect(...args) {
      const connection = indexedDBStorage().connect(...args)
      const replace = connection.replace.bind(connection)
      connection.replace = (...given) => (compaction = replace(...given))
      return connection
    },
  }
  const opened = await keep('tasks-0', new Tasks(), storage)
  const { port1, port2 } = new MessageChannel()
  let last, longest
  port1.onmessage = () => {
    longest = Math.max(longest, -last + (last = performance.now()))
    port2.postMessage(0)
  }
  port2.postMessage(0)
  const blocks = []
  for (let edit = 0; blocks.length < 3; edit++) {
    globalThis.gc()
    for (compaction = undefined; !compaction; edit++) {
      ;[last, longest] = [performance.now(), 0]
      await opened.setTitle((edit * 7919) % count, `${edit}`.padEnd(20_000))
    }
    if (!(await Promise.resolve(compaction))) throw new Error('The compaction was not kept')
    blocks.push(longest)
  }
  port1.close()
  await opened.close()
  return { 'longest block while compacting': median(blocks) }
}
