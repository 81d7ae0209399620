import { State, Store } from 'statekeep'
import { indexedDBStorage, persist } from 'statekeep/persist'

class Entry extends Store.with({ count: State.byVal, text: State.byVal }) {}

const KEPT = 40

/** Each change set touches four places, so half of one would show. */
class Journal extends Store.with({
  count: State.byNumberVal,
  negative: State.byNumberVal,
  entries: State.byRefArray(Entry),
  migrated: State.byArray,
}) {
  write() {
    this.count = (this.count ?? 0) + 1
    this.entries.push(Entry.create({ count: this.count, text: crypto.randomUUID().repeat(300) }))
    if (this.entries.length > KEPT) this.entries.shift()
    this.negative = -this.count
  }
}

let app, saved

/** Loads, and tells the test through `tell` when a rewrite begins and ends. */
export async function load(version) {
  const storage = {
    connect(...args) {
      const connection = indexedDBStorage().connect(...args)
      const replace = connection.replace.bind(connection)
      connection.replace = (...given) => {
        void tell({ phase: saved.status === 'loading' ? 'migration' : 'compaction' })
        return replace(...given).finally(() => tell({ phase: 'writes' }))
      }
      return connection
    },
  }
  const steps = Array.from({ length: version }, (_, step) => [
    step + 1,
    (draft) => void draft.migrated.push(step + 1),
  ])
  app = new Journal()
  saved = persist(app, {
    name: 'journal',
    version,
    migrations: Object.fromEntries(steps),
    storage,
    onError: console.error,
  })
  await saved.ready
  const { count = 0, negative = 0, migrated } = app
  return {
    count,
    sum: count + negative,
    counts: app.entries.map((entry) => entry.count),
    migrated: [...migrated],
  }
}

/** Makes one change set, and gives the count once that is flushed. */
export async function writeOnce() {
  app.write()
  await saved.flush()
  return app.count
}

/** Writes for ever, and tells the test of each flush. */
export async function keepWriting() {
  for (;;) {
    for (let burst = Math.random() * 4; burst > 0; burst--) app.write()
    const { count } = app
    await saved.flush()
    void tell({ flushed: count })
  }
}
