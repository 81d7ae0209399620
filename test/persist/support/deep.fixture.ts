/* oxlint-disable typescript/unbound-method -- the field declarations use no `this` */
import { collectionOf, getSnapshot, State, Store, types } from 'statekeep'
import { indexedDBStorage, memoryStorage, persist, restRemote } from 'statekeep/persist'

const inRef = (inner = 'null') => inner
const inList = (inner = '') => `[${inner}]`
const inMap = (inner) => (inner ? `{"k":${inner}}` : '{}')
const textOr = (node) => types.union([types.str, types.objOf(node)])

/** Each way to nest. `levels` is how many nodes reach the limit, and `plain` marks nested plain data. */
export const kinds = {
  listOf: { field: types.listOf, wrap: inList },
  objOf: { field: types.objOf, wrap: inRef },
  dictOf: { field: types.dictOf, wrap: inMap },
  collectionOf: { field: collectionOf, wrap: inList },
  byOptionalRef: { field: State.byOptionalRef, wrap: inRef },
  byRefArray: { field: State.byRefArray, wrap: inList },
  byRefMap: { field: State.byRefMap, wrap: inMap },
  byCustomRef: { field: State.byCustomRef, wrap: inRef },
  byCustomRefArray: { field: State.byCustomRefArray, wrap: inList },
  byRef: {
    field: (node) => State.byRef(Store.with({ k: types.listOf(node) })),
    wrap: (inner) => inMap(inList(inner)),
    levels: 250,
  },
  union: { field: textOr, wrap: inRef, levels: 250 },
  listOfUnion: { field: (node) => types.listOf(textOr(node)), wrap: inList, levels: 250 },
  setOf: { field: types.setOf, wrap: inList, levels: 250 },
  byVal: { field: () => State.byVal, wrap: inMap, plain: true },
  any: { field: () => types.any, wrap: inList, plain: true },
}

/** A class that nests in one way, and the JSON of its deepest tree, with `text` at the bottom. */
export function deepTree(kind) {
  const { field, wrap, levels = 500, plain } = kinds[kind]
  class Node extends Store.with({ id: types.str.primary, text: types.str, next: field(() => Node) }) {}
  const node = (level, text, next) => `{"id":"n${level}","text":"${text}","next":${next}}`
  function json(text) {
    let inner = plain ? wrap(`"${text}"`) : node(levels, text, wrap())
    for (let level = levels - 1; level > 0; level--)
      inner = plain ? wrap(inner) : node(level, '', wrap(inner))
    return plain ? node(1, '', inner) : inner
  }
  return { Node, json }
}

/** A `restRemote` with a backend of its own. */
function newRemote() {
  let text
  let revision = 0
  async function backend(_url, { method, body }) {
    if (method === 'GET')
      return new Response(text, { status: text ? 200 : 404, headers: { ETag: `"${revision}"` } })
    text = body
    revision++
    return new Response(null, { status: 204 })
  }
  return restRemote({ url: '/tree', pollMs: 0, fetch: backend })
}

const storage = globalThis.indexedDB ? indexedDBStorage() : memoryStorage()

/** Stores the deepest tree of a kind. */
export async function write(kind) {
  const { Node, json } = deepTree(kind)
  const app = new Node()
  const saved = persist(app, { name: kind, storage })
  await saved.ready
  app.fromJSON(json('first'))
  await saved.dispose()
}

/** Takes what `write` stored through every way of loading, and gives what went wrong. */
export async function check(kind) {
  const { Node, json } = deepTree(kind)
  const problems = []
  const opened = []
  async function open(options, app = new Node()) {
    const onError = ({ message }) => problems.push(message.slice(-80))
    const saved = persist(app, { name: kind, storage, onError, ...options })
    opened.push(saved)
    await saved.ready
    return { app, saved }
  }
  function compare(step, { app }, text) {
    if (JSON.stringify(getSnapshot(app)) !== json(text)) problems.push(`The tree differs after ${step}`)
  }

  const tab = await open()
  compare('a load', tab, 'first')
  const backup = await tab.saved.export()
  const other = await open({ storage: memoryStorage() })
  await other.saved.import(backup)
  compare('an import', other, 'first')

  tab.app.fromJSON(json('second'))
  tab.app.text = 'x'.repeat(200_000)
  tab.app.text = ''
  await tab.saved.dispose()
  const connection = storage.connect(kind, () => {})
  if (JSON.parse((await connection.read(Infinity)).header).through === 0)
    problems.push('Nothing was compacted')
  connection.close()
  compare('a compaction', await open(), 'second')

  const remote = newRemote()
  const sender = await open({ storage: memoryStorage(), remote }, tab.app)
  await sender.saved.sync.now()
  const receiver = await open({ storage: memoryStorage(), remote })
  await receiver.saved.sync.now()
  compare('a pull', receiver, 'second')
  await sender.saved.import(backup)
  for (const { saved } of [sender, receiver]) await saved.sync.now()
  compare('a pull into the tree', receiver, 'first')

  for (const saved of opened) await saved.dispose()
  return problems
}
