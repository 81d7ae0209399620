import { expect, test } from 'vitest'
import { collectionOf, State, Store, types } from 'statekeep'
import { serve, syncedTab } from '../tracker.js'

class Project extends Store.with({ id: types.id, name: types.str }) {}
class Mention extends Store.with({ kind: types.literal('mention'), to: types.objOf(Project).linkTo }) {}
class Quote extends Store.with({ kind: types.literal('quote'), to: types.str }) {}

const classFor = ({ kind }: any) => (kind === 'mention' ? Mention : Quote)
const either = types.union([types.objOf(Quote), types.objOf(Mention)])

/** For each kind of field: its type, and how a value holds a block. */
const holders: [string, any, (block: any) => any][] = [
  ['a custom ref', State.byCustomRef(classFor), (block) => block],
  ['a custom ref that asks its owner', State.byCustomRef((json, _owner) => classFor(json)), (block) => block],
  ['a list of custom refs', State.byCustomRefArray(classFor), (block) => [block]],
  ['a map of refs', State.byRefMap(Mention), (block) => ({ key: block })],
  ['a union', either, (block) => block],
  ['a union with a list', types.union([types.str, types.listOf(either)]), (block) => [block]],
  ['a map of lists', types.dictOf(types.listOf(either)), (block) => ({ key: [block] })],
  ['a list of lists', types.listOf(types.listOf(Mention)), (block) => [[block]]],
  ['a tuple', types.tuple([types.str, types.objOf(Mention)]), (block) => ['text', block]],
]

async function open(type: any, issues: object[] = []) {
  class Issue extends Store.with({ id: types.id, body: type }) {}
  class App extends Store.with({
    issues: collectionOf(Issue),
    projects: collectionOf(Project),
    local: type,
  }) {}
  const backend = await serve({ issues })
  return { backend, ...(await syncedTab<any>(backend, { store: new App() })) }
}

/** The block in a value that `holders` has made. */
function blockIn(value: any): Mention {
  if (value instanceof Mention) return value
  return blockIn(Array.isArray(value) ? value.at(-1) : (value.get?.('key') ?? value.key))
}

test.each(holders)('a link in %s follows a new id', async (_name, type, hold) => {
  const { backend, store, sync, errors } = await open(type, [
    { id: 1, body: hold({ kind: 'mention', to: 1 }) },
  ])
  const added = store.issues.add({ body: hold(Mention.create({ kind: 'mention' })) })
  const project = store.projects.add({ name: 'New' })
  const replaced = store.issues.add({ body: hold(Mention.create({ kind: 'mention', to: project })) })
  store.local = hold(Mention.create({ kind: 'mention', to: project }))
  for (const issue of [added, store.issues.get(1)]) blockIn(issue.body).to = project
  await sync()
  const body = hold({ kind: 'mention', to: 100 })
  expect(backend.writes.map(([, sent]) => sent)).toEqual([{ name: 'New' }, { body }, { body }, { body }])
  for (const value of [added.body, replaced.body, store.local]) expect(blockIn(value).to).toBe(project)
  expect(errors).toEqual([])
})

test.each([
  ['a union', either],
  ['a custom ref', State.byCustomRef(classFor)],
])('in %s, text under the name that another class has for a link stays text', async (_name, type) => {
  const { backend, store, sync } = await open(type, [{ id: 1, body: { kind: 'mention', to: 1 } }])
  const texts = ['1', 'twentyOneLettersInAll']
  for (const to of texts) store.issues.add({ body: Quote.create({ kind: 'quote', to }) })
  await sync()
  expect(backend.writes.map(([, sent]) => sent.body.to)).toEqual(texts)
})
