import { getSnapshot, Store, types } from 'statekeep'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { expect, onTestFinished, test } from 'vitest'
import { CHECKING, CONVERTING } from '../types/schema-cases.js'
import { startServer, useDatabase } from './support.js'

const held = useDatabase('PGlite')

/** A device and a validating server, each with schemas of its own. */
async function connect(cases) {
  const makeClass = () =>
    Store.with(Object.fromEntries(cases.map(([name, make]) => [name, types.schema(make())])))
  const { url, document } = await startServer({ store: makeClass(), database: held.database, validate: true })
  const store = new (makeClass())()
  const remote = syncRemote({ url, headers: { 'x-user': 'editor' } })
  const saved = persist(store, { name: document, storage: memoryStorage(), remote, onError() {} })
  onTestFinished(() => saved.dispose())
  await saved.sync.now()
  return { store, sync: saved.sync }
}

test('a validating server keeps the output of schemas that convert', async () => {
  const { store, sync } = await connect(CONVERTING)
  store.fromJSON(Object.fromEntries(CONVERTING.map(([name, , input]) => [name, input])))
  const edited = getSnapshot(store)
  await sync.now()
  expect([sync.rejected, sync.pending, getSnapshot(store)]).toEqual([[], 0, edited])
})

test('a validating server refuses the bad values of schemas that only check', async () => {
  const { store, sync } = await connect(CHECKING)
  for (const [name, , , bad] of CHECKING) store[name] = bad
  await sync.now()
  expect(sync.rejected.map(({ issues }) => issues[0].path[0])).toEqual(CHECKING.map(([name]) => name))
})
