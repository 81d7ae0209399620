import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import * as core from '../../src/index.js'
import * as server from '../../src/server/index.js'
import { createPGlite } from './backends.js'
import { listen } from './http.js'
import { loadRelease } from './released-build.js'

const today = { ...core, ...server }

function defineFeed({ Store, State, types, collectionOf }) {
  class Post extends Store.with({ id: types.id, title: types.str }) {}
  class Comment extends Store.with({ id: types.id, author: types.str.fromOperator().readOnly }) {}
  return Store.with({
    posts: types.listOf(Post),
    refs: State.byRefArray(Post),
    tags: types.listOf(types.str),
    marks: types.setOf(types.int),
    days: types.listOf(types.datetime),
    rows: types.listOf(types.listOf(types.int)),
    mixed: types.listOf(types.union([types.int, Post])),
    byName: types.dictOf(Post),
    comments: collectionOf(Comment),
  })
}

function startServer(library, database) {
  const authorize = (request) => ({ operator: { id: request.headers.get('x-user') }, canWrite: true })
  const handle = library.createSyncHandler({ store: defineFeed(library), database, authorize })
  onTestFinished(() => handle.close())
  return handle
}

/** Gives a function that pushes one change set to a new document, and says whether it was accepted. */
async function openDocument(handle, data) {
  const document = crypto.randomUUID()
  const post = (action, body) =>
    handle(
      new Request(`http://localhost/?protocol=1&version=1&client=c&action=${action}&document=${document}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', 'x-user': 'member' },
        body: JSON.stringify(body),
      }),
    )
  let counter = 1
  expect((await post('create', { counter, state: { data } })).status).toBe(200)
  const { page: first } = await (await post('push', { settled: 1, cursor: '0.0', changeSets: [] })).json()
  let { cursor } = first
  return async (change) => {
    const settled = counter++
    const answer = await post('push', { settled, cursor, changeSets: [{ counter, changes: [change] }] })
    const { page } = await answer.json()
    expect(page.counter).toBe(counter)
    cursor = page.cursor
    return page.rejected.length === 0
  }
}

test('without validate, the server accepts the edits to lists with null that the released one does', async () => {
  const database = await createPGlite()
  const servers = [startServer(await loadRelease(), database), startServer(today, database)]
  const data = {
    posts: [null],
    refs: [],
    tags: ['x', null],
    marks: [null],
    days: [null],
    rows: [[null]],
    mixed: [null],
    byName: { a: null },
  }
  const [released, current] = await Promise.all(servers.map((handle) => openDocument(handle, data)))
  const pick = fc.constantFrom
  const change = fc.record({
    op: pick('insert', 'insert', 'set', 'remove', 'move'),
    path: fc.tuple(pick(...Object.keys(data)), pick('a', 'b', 'c')),
    value: pick(null, null, 1, 'x', '2030-01-01T00:00:00.000Z', [1, null], { title: 'x' }),
    after: pick(null, 'a', 'b'),
  })
  const verdicts = new Set()
  for (const each of fc.sample(change, { seed: 5, numRuns: 400 })) {
    const verdict = await released(each)
    verdicts.add(verdict)
    expect(await current(each), JSON.stringify(each)).toBe(verdict)
  }
  expect(verdicts.size).toBe(2)
})

test("a released device undoes its delete of another user's record on today's server", async () => {
  const released = await loadRelease()
  const database = await createPGlite()
  const name = 'feed'
  async function openDevice(handle, id) {
    const feed = new (defineFeed(released))()
    const url = await listen(handle)
    const remote = released.syncRemote({ url, headers: { 'x-user': id } })
    const saved = released.persist(feed, { name, storage: released.memoryStorage(), remote })
    onTestFinished(() => saved.dispose())
    await saved.sync.now()
    return { feed, sync: saved.sync }
  }
  const writer = await openDevice(startServer(released, database), 'writer')
  writer.feed.comments.add({ id: 'c' }, { operator: { id: 'writer' } })
  await writer.sync.now()

  const current = startServer(today, database)
  const moderator = await openDevice(current, 'moderator')
  const history = released.createHistory(moderator.feed)
  moderator.feed.comments.delete('c')
  await moderator.sync.now()
  // The released server reads and writes the tables while they hold a tombstone.
  writer.feed.tags.push('news')
  await writer.sync.now()
  history.undo()
  await moderator.sync.now()
  await writer.sync.now()
  expect([moderator.sync.rejected, writer.sync.rejected]).toEqual([[], []])
  expect(writer.feed.comments.toJSON()).toEqual([{ id: 'c', author: 'writer' }])
})
