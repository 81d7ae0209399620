import { autorun, runInAction } from 'mobx'
import { describe, expect, test, vi } from 'vitest'
import { collectionOf, createHistory, Store, types } from 'statekeep'
import { json } from '../rest-backend.js'
import { conflictsOf, issueBody, openTab, serve, syncedTab } from '../tracker.js'

test('queued edits to one record go as one request with the changed fields', async () => {
  const backend = await serve()
  const tab = await syncedTab(backend)
  const [one, two] = tab.store.issues
  for (const title of ['C', 'Cr', 'Crash']) one.title = title
  one.tags.push('bug')
  two.title = 'Changed'
  two.title = 'Two'
  tab.store.issues.delete(tab.store.issues.add({ title: 'Oops' }))
  expect([one, two].map(tab.remote.stateOf)).toEqual(['pending', 'pending'])
  await tab.sync()
  expect(backend.writes).toEqual([['PATCH /issues/1', { title: 'Crash', tags: ['bug'] }]])
  expect([one, two].map(tab.remote.stateOf)).toEqual(['synced', 'synced'])
  expect(tab.saved.sync).toMatchObject({ status: 'synced', pending: 0 })
})

test('edits made after the network has failed once still go as one request', async () => {
  const backend = await serve()
  const tab = await syncedTab(backend, { debounceMs: 0 })
  tab.network.isOnline = false
  tab.store.issues.getOrThrow(1).title = 'a'
  await expect.poll(() => tab.saved.sync.status).toBe('offline')
  tab.store.issues.getOrThrow(1).title = 'ab'
  tab.network.isOnline = true
  await tab.sync()
  expect(backend.writes).toEqual([['PATCH /issues/1', { title: 'ab' }]])
})

test('a record that is deleted after its create has failed offline sends nothing', async () => {
  const backend = await serve()
  const tab = await syncedTab(backend, { debounceMs: 0 })
  tab.network.isOnline = false
  const issue = tab.store.issues.add({ title: 'Oops' })
  await expect.poll(() => tab.saved.sync.status).toBe('offline')
  tab.store.issues.delete(issue)
  tab.network.isOnline = true
  await tab.sync()
  expect([backend.writes, tab.saved.sync.pending]).toEqual([[], 0])
})

test('the debounce delays sending and not saving, and steady typing cannot put it off for ever', async () => {
  const backend = await serve()
  const sent: unknown[] = []
  const fetch = (url, init) => (
    init.body && sent.push(JSON.parse(init.body).points),
    backend.handle(url, init) as never
  )
  const tab = await syncedTab(backend, { debounceMs: undefined, fetch })
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
  try {
    for (let points = 1; points <= 16; points++) {
      tab.store.issues.getOrThrow(1).points = points
      await tab.saved.flush()
      expect(tab.saved.status).toBe('saved')
      await vi.advanceTimersByTimeAsync(210)
    }
    expect(sent).toEqual([15])
    await vi.advanceTimersByTimeAsync(100)
    expect(sent).toEqual([15, 16])
  } finally {
    vi.useRealTimers()
  }
})

test('a record is created before those that link to it, and deleted after them', async () => {
  const backend = await serve({
    issues: [
      { id: 1, project: 1 },
      { id: 2, blockers: [1] },
    ],
  })
  const { store, sync } = await syncedTab(backend)
  const issue = store.issues.add({ title: 'First' })
  issue.project = store.projects.add({ name: 'Second' })
  store.projects.delete(1)
  store.issues.delete(1)
  store.issues.delete(2)
  await sync()
  expect(backend.writes.map(([line]) => line)).toEqual([
    'POST /projects',
    'POST /issues',
    'DELETE /issues/2',
    'DELETE /issues/1',
    'DELETE /projects/1',
  ])
})

test('records cross the wire through their serializers', async () => {
  class Author extends Store.with({ id: types.id, name: types.str }) {}
  class Post extends Store.with({
    id: types.id,
    headLine: types.str.alias('heading'),
    postedAt: types.datetime,
    author: types.objOf(Author).linkTo,
    secret: types.str.writeOnly,
    views: types.int.readOnly,
    isOpen: types.bool.temp,
    shout: types.str.getter((post: any) => post.headLine?.toUpperCase()),
  }) {
    static config = { keys: 'snake_case' }
  }
  class Blog extends Store.with({ authors: collectionOf(Author), posts: collectionOf(Post) }) {}
  const backend = await serve({ authors: [{ id: '7', name: 'Ann' }], posts: [] })
  backend.validate = (_name, row) => void Object.assign(row, { views: 5, secret: undefined })
  const resources = { authors: '/authors', posts: { path: '/posts', method: 'PUT' } } as const
  const { store, sync } = await syncedTab(backend, { store: new Blog(), resources })
  const post = store.posts.add({
    headLine: 'Hi',
    postedAt: new Date(0),
    author: store.authors.get(7),
    secret: 's',
  })
  await sync()
  post.headLine = 'Ho'
  await sync()
  const body = { heading: 'Hi', posted_at: '1970-01-01T00:00:00.000Z', author: '7', secret: 's' }
  expect(backend.writes).toEqual([
    ['POST /posts', body],
    ['PUT /posts/100', { ...body, id: 100, heading: 'Ho' }],
  ])
  expect([post.views, post.secret]).toEqual([5, 's'])
})

test.each(['a/b', 'a?b=c', 'a#b', '../projects/1', '%2e%2e', 'ü 😀'])(
  'the id %s stays one step of the URL',
  async (id) => {
    const backend = await serve({ issues: [{ id, title: 'Odd' }] })
    const { store, sync } = await syncedTab(backend)
    store.issues.getOrThrow(id).title = 'Even'
    await sync()
    expect(backend.writes).toEqual([[`PATCH /issues/${encodeURIComponent(id)}`, { title: 'Even' }]])
    expect(backend.tables.issues).toEqual([{ id, title: 'Even' }])
  },
)

test.each(['..', '.'])('no request is made for the id %s, and the edit is kept as rejected', async (id) => {
  const backend = await serve({ issues: [{ id, title: 'Odd' }] })
  const { store, sync, saved } = await syncedTab(backend)
  store.issues.delete(id)
  await sync()
  expect(backend.writes).toEqual([])
  expect(saved.sync.rejected[0].issues).toMatchObject([{ path: ['id'], code: 'unaddressable' }])
  expect(store.issues.has(id)).toBe(true)
})

test.each([
  ['both sides', { posts: [1] }, { labels: [1] }],
  ['one side', { posts: [1] }, {}],
  ['the other side', {}, { labels: [1] }],
])('a many-to-many link that the server gives on %s is sent whole', async (_name, label, post) => {
  class Label extends Store.with({ id: types.id, posts: types.listOf(() => Post).linkedThru('labels') }) {}
  class Post extends Store.with({ id: types.id, labels: types.listOf(() => Label).linkedThru('posts') }) {}
  class Blog extends Store.with({ labels: collectionOf(Label), posts: collectionOf(Post) }) {}
  const backend = await serve({ labels: [{ id: 1, ...label }], posts: [{ id: 1, ...post }] })
  const resources = { labels: '/labels', posts: '/posts' }
  const { store, sync } = await syncedTab(backend, { store: new Blog(), resources })
  const { labels } = store.posts.getOrThrow(1)
  labels.push(store.labels.add({}))
  await sync()
  expect(backend.tables.posts[0].labels.toSorted()).toEqual([1, 100])
  labels.splice(labels.indexOf(store.labels.getOrThrow(1)), 1)
  await sync()
  await sync()
  expect([backend.tables.posts[0].labels, backend.tables.labels[0].posts ?? []]).toEqual([[100], []])
  expect(labels.map(({ id }) => id)).toEqual(['100'])
})

test('a long queue goes in rounds, in its order', async () => {
  const backend = await serve({ issues: [] })
  const { store, sync, saved } = await syncedTab(backend, {
    fetch: (url, init) => backend.handle(url, init) as never,
  })
  const added = store.issues.addAll(Array.from({ length: 150 }, (_, points) => ({ points })))
  await sync()
  expect(backend.writes).toHaveLength(150)
  expect([...store.issues].every((issue, index) => issue === added[index])).toBe(true)
  expect(added.map(({ id }) => Number(id) - 100)).toEqual(added.map(({ points }) => points))
  expect(saved.sync.pending).toBe(0)
})

describe('exactly once', () => {
  test('a retry has the same key and body after a reload, and later edits follow under another', async () => {
    const backend = await serve()
    const first = await syncedTab(backend)
    first.store.issues.add({ title: 'a' })
    backend.once('POST', () => json({}, 503))
    expect(await first.attempt()).toBe('remoteFailed')
    first.store.issues.one({ title: 'a' }).title = 'ab'
    await first.saved.dispose()
    await openTab(backend, { storage: first.storage }).sync()
    expect(backend.writes).toEqual([
      ['POST /issues', issueBody({ title: 'a' })],
      ['POST /issues', issueBody({ title: 'a' })],
      ['PATCH /issues/100', { title: 'ab' }],
    ])
    const keys = backend.calls.flatMap(({ key }) => key ?? [])
    expect(keys.map((key) => key === keys[0])).toEqual([true, true, false])
  })

  test('the next leader repeats an update under its key', async () => {
    const backend = await serve()
    const first = await syncedTab(backend)
    const second = await syncedTab(backend, { storage: first.storage })
    first.store.issues.getOrThrow(1).tags.push('bug')
    const answer = backend.hold('PATCH')
    void first.attempt()
    await answer.arrived
    await first.saved.dispose()
    const lengths = new Set()
    autorun(() => lengths.add(second.store.issues.getOrThrow(1).tags.length))
    await second.sync()
    const patches = backend.calls.filter(({ method }) => method === 'PATCH')
    expect(patches.map(({ key, body }) => [key, body])).toEqual(
      Array(2).fill([patches[0].key, { tags: ['bug'] }]),
    )
    expect([[...lengths], conflictsOf(second)]).toEqual([[1], []])
  })

  test.each([false, true])(
    'a create whose answer is lost is found by its fields (lazy: %s)',
    async (lazy) => {
      const backend = await serve()
      backend.validate = (_name, row) => void Object.assign(row, { title: row.title.trim(), points: 0 })
      const { store, sync, attempt } = await syncedTab(backend, {
        resources: { issues: { path: '/issues', lazy } },
      })
      const issue = store.issues.add({ title: 'New ' })
      backend.once('POST', (_call, proceed) => (proceed(), json({}, 504)))
      await attempt()
      backend.tables.issues.push({ id: 500, title: 'Of another' })
      await sync()
      expect(backend.writes).toHaveLength(1)
      expect([issue.id, issue.title, store.issues.size]).toEqual(['100', 'New', lazy ? 1 : 4])
    },
  )

  test('a create is not sent again while the look fails', async () => {
    const backend = await serve()
    const { store, attempt } = await syncedTab(backend)
    store.issues.add({ title: 'New' })
    backend.hook = ({ method }, proceed) => (method === 'POST' ? (proceed(), json({}, 504)) : undefined)
    await attempt()
    backend.hook = ({ method }) => (method === 'GET' ? json({}, 500) : undefined)
    expect(await attempt()).toBe('remoteFailed')
    expect(backend.writes).toHaveLength(1)
  })

  test('now() does not repeat a create that is only slow', async () => {
    const backend = await serve()
    const { store, sync } = await syncedTab(backend, { debounceMs: 0 })
    // It answers once now() has given up on the first exchange, and has listed the issues.
    const listed = () => expect.poll(() => backend.reads).toContain('/issues')
    backend.once(
      'POST',
      async (_call, proceed) => (
        await listed(),
        await new Promise((done) => setTimeout(done, 100)),
        proceed()
      ),
    )
    const issue = store.issues.add({ title: 'Slow' })
    await expect.poll(() => backend.writes.length).toBe(1)
    await sync()
    expect([backend.writes.length, issue.id]).toEqual([1, '100'])
  })

  test.each([
    ['X-Request-Id', ['x-request-id']],
    [false, []],
  ] as const)('idempotencyHeader: %s', async (idempotencyHeader, expected) => {
    const backend = await serve()
    const { store, sync } = await syncedTab(backend, {
      idempotencyHeader,
      headers: async () => ({ authorization: 't' }),
    })
    store.issues.delete(2)
    await sync()
    const { headers } = backend.calls.at(-1)!
    expect(['x-request-id', 'idempotency-key'].filter((name) => headers.has(name))).toEqual(expected)
    expect(headers.get('authorization')).toBe('t')
  })

  test.each([
    [
      'a Location header',
      () => new Response(null, { status: 201, headers: { location: '/api/issues/100' } }),
    ],
    ['no body', () => new Response(null, { status: 204 })],
    ['an envelope', () => json({ data: { id: 100 } })],
    ['a page of HTML', () => new Response('<html>')],
    ['JSON that breaks off', () => new Response('{"id": 1')],
  ])('a create that is answered with %s is made once', async (_name, answer) => {
    const backend = await serve()
    const { store, sync, attempt } = await syncedTab(backend)
    const issue = store.issues.add({ title: 'New' })
    backend.once('POST', (_call, proceed) => (proceed(), answer()))
    await attempt()
    await sync()
    expect([backend.writes.length, issue.id, issue.title, store.issues.size]).toEqual([1, '100', 'New', 3])
  })

  test('a create that is accepted but cannot be found is an error, and is not repeated', async () => {
    const backend = await serve()
    const { store, attempt } = await syncedTab(backend)
    store.issues.add({ title: 'New' })
    backend.once('POST', () => new Response(null, { status: 202 }))
    expect([await attempt(), await attempt()]).toEqual(['badResponse', 'badResponse'])
    expect([backend.writes.length, store.issues.size]).toEqual([1, 3])
  })
})

describe('failures', () => {
  test.each([400, 403, 409, 422])(
    '%i rejects the change of one record, and the others go on',
    async (status) => {
      const backend = await serve()
      backend.validate = (_name, row) =>
        row.title === 'Bad' ? json({ errors: { title: ['is bad'] } }, status) : undefined
      const { store, sync, saved, remote, errors } = await syncedTab(backend)
      const [one, two] = store.issues
      one.title = 'B'
      runInAction(() => {
        one.title = 'Bad'
        two.title = 'Good'
        store.theme = 'dark'
      })
      await sync()
      const issues = [{ path: ['title'], code: 'rejected', message: 'is bad' }]
      expect([one.title, two.title, store.theme]).toEqual(['One', 'Good', 'dark'])
      expect(saved.sync.rejected).toMatchObject([{ issues, changes: [{ value: 'B' }, { value: 'Bad' }] }])
      expect([remote.stateOf(one), remote.issuesOf(one), remote.stateOf(two)]).toEqual([
        'rejected',
        issues,
        'synced',
      ])
      expect([saved.sync.status, errors.map(({ code }) => code)]).toEqual(['synced', ['rejected']])

      one.title = 'Better'
      expect(remote.issuesOf(one)).toEqual([])
      await sync()
      expect([remote.stateOf(one), saved.sync.rejected.length]).toEqual(['synced', 1])
    },
  )

  test.each([
    [{ errors: [{ detail: 'no', pointer: '#/title' }] }, ['title']],
    [{ title: 'Invalid', 'invalid-params': [{ name: 'title', reason: 'no' }] }, ['title']],
    [{ errors: [{ detail: 'no', source: { pointer: '/data/attributes/tags/0' } }] }, ['tags', 0]],
    [{ detail: [{ loc: ['body', 'title'], msg: 'no' }] }, ['title']],
    [{ errors: { title: 'no' } }, ['title']],
    [{ title: ['no'] }, ['title']],
    [{ non_field_errors: ['no'] }, []],
    [{ title: 'Forbidden', detail: 'no' }, []],
    [{ mine: 'no' }, ['points']],
  ])('the issue in %j is read', async (body, path) => {
    const backend = await serve()
    backend.validate = () => json(body, 422)
    const readIssues = ({ mine }: any) => mine && [{ path: ['points'], message: mine }]
    const { store, sync, saved } = await syncedTab(backend, { readIssues })
    store.issues.getOrThrow(1).title = 'x'
    await sync()
    expect(saved.sync.rejected[0].issues).toEqual([{ path, code: 'rejected', message: 'no' }])
  })

  test('those that depend on a refused create are rejected with it', async () => {
    const backend = await serve()
    backend.validate = (name) => (name === 'projects' ? json({}, 422) : undefined)
    const { store, sync, saved } = await syncedTab(backend)
    const [one, two] = store.issues
    const project = store.projects.add({ name: 'Bad' })
    const child = store.issues.add({ title: 'Child', project })
    store.issues.add({ title: 'Grandchild', blockers: [child] })
    one.project = project
    two.title = 'Free'
    await sync()
    expect(backend.writes.map(([line]) => line)).toEqual(['POST /projects', 'PATCH /issues/2'])
    const codes = saved.sync.rejected.map(({ issues }) => issues[0].code)
    expect(codes).toEqual(['rejected', 'dependency', 'dependency', 'dependency'])
    expect([store.projects.size, store.issues.size, one.project?.id]).toEqual([1, 2, '1'])
  })

  test('undo passes over a refused delete, and over a refused edit', async () => {
    const backend = await serve()
    const { store, sync } = await syncedTab(backend)
    const history = createHistory(store)
    const one = store.issues.getOrThrow(1)
    one.title = 'Fine'
    await sync()
    one.title = 'Bad'
    store.issues.delete(2)
    backend.hook = ({ method }) => (method === 'GET' ? undefined : json({}, 403))
    await sync()
    for (let step = 0; step < 3; step++) history.undo()
    expect([...store.issues].map(({ title }) => title)).toEqual(['One', 'Two'])
  })

  test.each([404, 410])('%i is a conflict for an update, and success for a delete', async (status) => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    tab.store.issues.getOrThrow(1).title = 'Lost'
    tab.store.issues.delete(2)
    backend.tables.issues = []
    backend.hook = ({ method }) => (method === 'GET' ? undefined : json({}, status))
    await tab.sync()
    expect(conflictsOf(tab)).toEqual([['deleted', 'issues/1/title', 'Lost']])
    expect(tab.lost).toEqual([{ op: 'set', path: ['issues', '1', 'title'], value: 'Lost' }])
    expect(tab.store.issues.size).toBe(0)
    expect(tab.saved.sync).toMatchObject({ status: 'synced', pending: 0, rejected: [] })
  })

  test.each([
    [401, 'unauthorized'],
    [408, 'remoteFailed'],
    [429, 'remoteFailed'],
    [500, 'remoteFailed'],
  ])('%i keeps the edit, which goes again under its key', async (status, code) => {
    const backend = await serve()
    const { store, attempt, saved } = await syncedTab(backend)
    store.issues.getOrThrow(1).title = 'Kept'
    backend.once('PATCH', () => json({}, status))
    expect([await attempt(), saved.sync.pending]).toEqual([code, 1])
    expect([await attempt(), saved.sync.pending]).toEqual([undefined, 0])
    expect(new Set(backend.calls.flatMap(({ key }) => key ?? [])).size).toBe(1)
  })

  test('a record that keeps failing holds up only those that link to it, and loses nothing', async () => {
    const backend = await serve()
    const { store, attempt, remote } = await syncedTab(backend)
    const project = store.projects.add({ name: 'Stuck' })
    const waiting = store.issues.add({ title: 'Waiting', project })
    backend.hook = ({ method, path }) =>
      method === 'POST' && path === '/projects' ? json({}, 500) : undefined
    for (const points of [1, 2]) {
      store.issues.getOrThrow(2).points = points
      project.name = `Stuck ${points}`
      expect(await attempt()).toBe('remoteFailed')
      expect(backend.tables.issues).toMatchObject([{}, { points }])
    }
    expect([...store.issues].map(remote.stateOf)).toEqual(['synced', 'synced', 'pending'])
    backend.hook = undefined
    await attempt()
    expect(backend.tables.projects[1].name).toBe('Stuck 2')
    expect([waiting.id, backend.tables.issues[2].project]).toEqual(['101', 100])
  })
})

describe('conflicts', () => {
  test('a value of the server that an update or a delete wipes out unseen is on record', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    const one = tab.store.issues.getOrThrow(1)
    for (const title of ['M', 'Mine']) one.title = title
    one.tags.push('mine')
    tab.store.issues.delete(2)
    Object.assign(backend.tables.issues[0], { title: 'Theirs', points: 3, tags: ['theirs'] })
    backend.tables.issues[1].title = 'Renamed'
    await tab.sync()
    expect(conflictsOf(tab)).toEqual([
      ['overwritten', 'issues/1/title', 'Theirs'],
      ['deleted', 'issues/2/title', 'Renamed'],
    ])
    expect(backend.tables.issues).toEqual([
      { id: 1, title: 'Mine', points: 3, project: 1, tags: ['theirs', 'mine'] },
    ])
  })

  test('so is an edit to a record whose create has lost its answer', async () => {
    const backend = await serve()
    backend.honoursKeys = true
    const tab = await syncedTab(backend)
    const issue = tab.store.issues.add({ title: 'New' })
    backend.once('POST', (_call, proceed) => (proceed(), json({}, 504)))
    await tab.attempt()
    backend.tables.issues[2].title = 'Theirs'
    issue.title = 'Mine'
    await tab.sync()
    expect(conflictsOf(tab)).toEqual([['overwritten', 'issues/100/title', 'Theirs']])
    expect([backend.tables.issues.length, tab.store.issues.size, issue.id]).toEqual([3, 3, '100'])
  })

  test('so is the value of another tab', async () => {
    const backend = await serve()
    const first = await syncedTab(backend)
    const second = await syncedTab(backend, { storage: first.storage })
    first.store.issues.getOrThrow(1).title = 'First'
    second.store.issues.getOrThrow(1).title = 'Second'
    await second.sync()
    expect([conflictsOf(second), backend.writes]).toEqual([
      [['overwritten', 'issues/1/title', 'First']],
      [['PATCH /issues/1', { title: 'Second' }]],
    ])
  })

  test('and one that a late request undoes', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    let arrive!: () => void
    backend.once('PATCH', (_call, proceed) => ((arrive = proceed), 'drop'))
    tab.store.issues.getOrThrow(1).title = 'Old'
    await tab.attempt()
    tab.store.issues.getOrThrow(1).title = 'New'
    await tab.sync()
    arrive()
    await tab.sync()
    expect(conflictsOf(tab)).toEqual([['overwritten', 'issues/1/title', 'New']])
  })

  test('a link that is changed twice before its records have their ids is none', async () => {
    const backend = await serve()
    const tab = await syncedTab(backend)
    const [one, two] = tab.store.issues
    for (const name of ['A', 'B']) one.project = two.project = tab.store.projects.add({ name })
    tab.store.issues.delete(two)
    await tab.sync()
    expect(conflictsOf(tab)).toEqual([])
  })
})
