import { expectTypeOf } from 'vitest'
import { collectionOf, Store, types, type Issue as Problem } from 'statekeep'
import { crudRemote, keyOf, temporaryId, type RecordState } from 'statekeep/crud'
import { persist, type PersistOptions, type RemoteSync, type SyncedPersistence } from 'statekeep/persist'

class Issue extends Store.with({ id: types.int.primary.default(temporaryId), title: types.str }) {}
class Tracker extends Store.with({ issues: collectionOf(Issue), theme: types.str }) {}
const tracker = new Tracker()

const remote = crudRemote({
  url: '/api',
  resources: {
    issues: {
      path: '/issues',
      read: (body: { results: object[]; next: string | null }) => ({
        records: body.results,
        next: body.next,
      }),
      update: async (id, body, { idempotencyKey }) => [id, body.title, idempotencyKey.length],
    },
  },
})
expectTypeOf(persist(tracker, { name: 'tracker', remote })).toEqualTypeOf<SyncedPersistence>()
expectTypeOf(remote.stateOf(new Issue())).toEqualTypeOf<RecordState>()
expectTypeOf(remote.issuesOf(new Issue())).toEqualTypeOf<readonly Problem[]>()
expectTypeOf(keyOf(new Issue())).toEqualTypeOf<string | number>()

// @ts-expect-error -- it is no resource
void remote.load('theme')
// @ts-expect-error -- it is no collection
persist(tracker, { name: 'tracker', remote: crudRemote({ url: '/api', resources: { theme: '/theme' } }) })
const misspelt = crudRemote({ url: '/api', resources: { isues: '/issues' } })
// @ts-expect-error -- the store has no such field
persist(tracker, { name: 'tracker', remote: misspelt })
// @ts-expect-error -- it is no method
crudRemote({ url: '/api', resources: { issues: { path: '/issues', method: 'POST' } } })

const typed = crudRemote<Tracker>({ url: '/api', resources: { issues: '/issues' } })
persist(tracker, { name: 'tracker', remote: typed })
expectTypeOf((await typed.load('issues', { q: 'crash' })).records).toEqualTypeOf<Issue[]>()
// @ts-expect-error -- it is no collection
crudRemote<Tracker>({ url: '/api', resources: { theme: '/theme' } })

/** Code that passes stores and options on needs to know nothing of resources. */
export function open<Root extends object>(store: Root, options: PersistOptions, other: RemoteSync) {
  return [
    persist(store, options),
    persist(store, { name: 'x', remote: other }),
    persist(store as object, { name: 'x', remote }),
  ]
}
