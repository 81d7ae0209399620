// What users of other libraries have reported when they synced with a REST API.
import { autorun } from 'mobx'
import { collectionOf, Store, types } from 'statekeep'
import { keyOf } from 'statekeep/crud'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Profile, ScriptedApi } from './scripted-api.js'

class Issue extends Store.with({ id: types.id, title: types.str, done: types.bool.default(false) }) {}
class Tracker extends Store.with({ issues: collectionOf(Issue) }) {}

async function setUp(titles = ['First', 'Second'], options = {}) {
  const issues = titles.map((title, index) => ({ id: index + 1, title, done: false }))
  const api = await ScriptedApi.start({ issues })
  const profile = new Profile(api, Tracker, { resources: { issues: '/issues' }, ...options })
  return { api, profile, onServer: () => api.tables.issues.map((row) => row.title) }
}

const titles = ({ app }) => app.issues.records.map((issue) => issue.title)

/** Every different value that a view would have shown, in order. */
function watch(read) {
  const seen: unknown[] = []
  const stop = autorun(() => {
    const value = read()
    if (JSON.stringify(value) !== JSON.stringify(seen.at(-1))) seen.push(value)
  })
  onTestFinished(stop)
  return seen
}

describe("a row does not remount when the server's id arrives", () => {
  test('it keeps its instance, its key and its place, in every tab', async () => {
    const { api, profile } = await setUp()
    const tabs = [await profile.join(), await profile.join()]
    const post = api.holdAnswer('POST')
    const { id: temporary } = tabs[0].app.issues.add({ title: 'New' })
    await post.served
    await expect.poll(() => titles(tabs[1])).toContain('New')
    const rows = tabs.map(({ app }) => app.issues.get(temporary))
    const keys = tabs.map(({ app }) => watch(() => app.issues.records.map(keyOf)))

    post.release()
    for (const [index, { app, sync }] of tabs.entries()) {
      await sync.now()
      expect(rows[index].id).toBe('101')
      expect(app.issues.get(101)).toBe(rows[index])
      expect(app.issues.get(temporary)).toBe(rows[index])
      expect(keys[index]).toHaveLength(1)
    }
  })

  test('what is typed while the POST is under way stays, and follows it', async () => {
    const { api, profile, onServer } = await setUp([])
    const tab = await profile.join()
    const post = api.holdAnswer('POST')
    const issue = tab.app.issues.add({ title: 'Cra' })
    const shown = watch(() => issue.title)
    await post.served
    issue.title = 'Crash'
    post.release()
    await tab.sync.now()
    expect(shown).toEqual(['Cra', 'Crash'])
    expect(api.writes).toEqual(['POST /issues', 'PATCH /issues/101'])
    expect(onServer()).toEqual(['Crash'])
  })
})

describe("news that beats the POST's answer does not double the row", () => {
  test.each([
    ['a poll', () => new Promise((resolve) => setTimeout(resolve, 100))],
    ['a load', ({ remote }) => remote.load('issues')],
    ['a load in another tab', (_tab, _row, other) => other.remote.load('issues')],
    ['a pushed record', ({ remote }, row) => remote.receive('issues', row)],
  ])('%s', async (_, bringNews) => {
    const { api, profile } = await setUp(['First'], { pollMs: 20 })
    const tab = await profile.join()
    const other = await profile.join()
    const post = api.holdAnswer('POST')
    const issue = tab.app.issues.add({ title: 'New' })
    const shown = watch(() => titles(tab))
    const { body } = await post.served

    // The news may wait for the answer, so the answer must not wait for the news.
    const news = bringNews(tab, body, other)
    await new Promise((resolve) => setTimeout(resolve, 100))
    post.release()
    await news
    await tab.sync.now()
    expect(shown).toEqual([['First', 'New']])
    expect(tab.app.issues.get(101)).toBe(issue)
    expect(api.writes).toEqual(['POST /issues'])
  })

  test('a pull after the answer was lost', async () => {
    const { api, profile, onServer } = await setUp(['First'])
    const tab = await profile.join()
    api.script = (call, serve) => {
      const answer = serve()
      return call.method === 'POST' ? { status: 504 } : answer
    }
    const issue = tab.app.issues.add({ title: 'New' })
    const shown = watch(() => titles(tab))
    await tab.sync.now().catch(() => {})
    await tab.sync.now()
    expect(shown).toEqual([['First', 'New']])
    expect(issue.id).toBe('101')
    expect(onServer()).toEqual(['First', 'New'])
  })
})

describe('a refetch does not revert queued edits', () => {
  test('on reconnecting, while writes still fail', async () => {
    const { api, profile, onServer } = await setUp()
    const tab = await profile.join()
    profile.isOnline = false
    tab.app.issues.get(1).title = 'Edited'
    tab.app.issues.delete(2)
    tab.app.issues.add({ title: 'New' })
    const shown = watch(() => titles(tab))
    await expect(tab.sync.now()).rejects.toMatchObject({ code: 'offline' })

    api.tables.issues[0].done = true
    api.script = (call, serve) => (call.method === 'GET' ? serve() : { status: 503 })
    profile.isOnline = true
    await expect(tab.sync.now()).rejects.toMatchObject({ code: 'remoteFailed' })
    await tab.remote.load('issues')
    api.script = undefined
    await tab.sync.now()

    expect(shown).toEqual([['Edited', 'New']])
    expect(tab.app.issues.get(1).done).toBe(true)
    expect(onServer()).toEqual(['Edited', 'New'])
  })

  test.each([
    ['a pull', ({ sync }) => sync.now()],
    ['a load', ({ remote }) => remote.load('issues')],
  ])('when %s was answered before the edit, and arrives after it', async (_, read) => {
    const { api, profile, onServer } = await setUp(undefined, { debounceMs: 0 })
    const tab = await profile.join()
    const list = api.holdAnswer('GET')
    const reading = read(tab)
    await list.served
    tab.app.issues.get(1).title = 'Edited'
    tab.app.issues.delete(2)
    const shown = watch(() => titles(tab))
    await new Promise((resolve) => setTimeout(resolve, 100))
    list.release()
    await reading
    await tab.sync.now()
    expect(shown).toEqual([['Edited']])
    expect(onServer()).toEqual(['Edited'])
  })
})

describe('a replay after a reload does not run twice', () => {
  test('edits made offline are sent once, however often the page loads', async () => {
    const { api, profile } = await setUp()
    const first = await profile.join()
    profile.isOnline = false
    first.app.issues.add({ title: 'New' })
    first.app.issues.get(1).done = true
    first.app.issues.delete(2)
    await first.saved.dispose()

    profile.isOnline = true
    for (let load = 0; load < 3; load++) {
      const tab = await profile.join()
      expect(titles(tab)).toEqual(['First', 'New'])
      await tab.saved.dispose()
    }
    expect(api.writes.sort()).toEqual(['DELETE /issues/2', 'PATCH /issues/1', 'POST /issues'])
  })

  test('the page reloads while the POST is under way', async () => {
    const { api, profile, onServer } = await setUp([])
    const first = await profile.join()
    const post = api.holdAnswer('POST')
    const issue = first.app.issues.add({ title: 'New' })
    await post.served
    issue.title = 'Newer'
    await first.saved.dispose()
    post.release()

    const second = await profile.join()
    expect(api.writes).toEqual(['POST /issues', 'PATCH /issues/101'])
    expect(onServer()).toEqual(['Newer'])
    expect(titles(second)).toEqual(['Newer'])
  })
})

describe('the queue is never dropped', () => {
  test('however many attempts fail', async () => {
    const { api, profile, onServer } = await setUp([])
    const tab = await profile.join()
    const failures = [{ status: 500 }, { status: 503 }, { status: 408 }, { status: 429 }, undefined]
    tab.app.issues.add({ title: 'New' })
    for (let attempt = 0; attempt < 30; attempt++) {
      api.script = (call, serve) => (call.method === 'GET' ? serve() : failures[attempt % failures.length])
      await expect(tab.sync.now()).rejects.toThrow()
    }
    expect(tab.sync).toMatchObject({ pending: 1, rejected: [] })

    api.script = undefined
    await tab.sync.now()
    expect(onServer()).toEqual(['New'])
    const posts = api.calls.filter(({ method }) => method === 'POST')
    expect(posts.length).toBeGreaterThan(30)
    expect(posts[0].key).toBeTruthy()
    for (const post of posts) expect(post).toEqual(posts[0])
  })

  test('when syncing and editing start before the stored state has loaded', async () => {
    const { profile, onServer } = await setUp()
    const first = await profile.join()
    profile.isOnline = false
    first.app.issues.add({ title: 'Queued' })
    first.app.issues.get(1).title = 'Edited'
    await first.saved.dispose()

    profile.isOnline = true
    const second = profile.open()
    second.app.issues.add({ title: 'Early' })
    expect(second.saved.status).toBe('loading')
    await Promise.all([second.sync.now(), second.remote.load('issues')])
    expect(onServer()).toEqual(['Edited', 'Second', 'Queued', 'Early'])
    expect(titles(second)).toEqual(onServer())
  })
})

describe('a second tab can write offline', () => {
  test.each(['stays open', 'closes first'])('and the first %s', async (fate) => {
    const { api, profile, onServer } = await setUp(['First'])
    const first = await profile.join()
    profile.isOnline = false
    const second = profile.open()
    await second.saved.ready
    const issue = second.app.issues.add({ title: 'New' })
    second.app.issues.get(1).title = 'Edited'
    await expect.poll(() => titles(first)).toEqual(['Edited', 'New'])
    expect(second.remote.stateOf(issue)).toBe('pending')
    if (fate === 'closes first') await first.saved.dispose()

    profile.isOnline = true
    await second.sync.now()
    expect(onServer()).toEqual(['Edited', 'New'])
    expect(api.writes).toHaveLength(2)
    expect([issue.id, second.remote.stateOf(issue)]).toEqual(['101', 'synced'])
  })
})

describe('a refused write leaves the queue', () => {
  test.each([400, 403, 409, 422])('after a %i, and those behind it go on', async (status) => {
    const { api, profile, onServer } = await setUp()
    const tab = await profile.join()
    const body = { errors: { title: ['is not allowed'] } }
    api.script = (call, serve) => (call.body?.title === 'Bad' ? { status, body } : serve())
    tab.app.issues.get(1).title = 'Bad'
    tab.app.issues.add({ title: 'Bad' })
    tab.app.issues.get(2).title = 'Good'
    await tab.sync.now()

    expect(tab.sync).toMatchObject({ status: 'synced', pending: 0 })
    expect(titles(tab)).toEqual(['First', 'Good'])
    expect(onServer()).toEqual(['First', 'Good'])
    expect(tab.remote.stateOf(tab.app.issues.get(1))).toBe('rejected')
    await tab.saved.dispose()

    const later = await profile.join()
    expect(api.writes).toHaveLength(3)
    expect(later.sync.rejected.map(({ issues }) => issues[0].message)).toEqual([
      'is not allowed',
      'is not allowed',
    ])
    later.sync.dismiss()
    await expect.poll(() => later.remote.stateOf(later.app.issues.get(1))).toBe('synced')
  })
})

describe('an empty or failed page does not empty the view', () => {
  const next = { link: '</issues?page=2>; rel="next"' }
  const firstPage = { status: 200, body: [{ id: 1, title: 'First', done: false }], headers: next }
  const thenSecondPage = (answer) => (call) => (call.path.includes('page=2') ? answer : firstPage)

  test.each([
    ['a 500', () => ({ status: 500, body: [] })],
    ['a 404', () => ({ status: 404, body: [] })],
    ['a cut connection', () => undefined],
    ['a login page', () => ({ status: 200, body: '<h1>Sign in</h1>' })],
    ['no body', () => ({ status: 200 })],
    ['a 204', () => ({ status: 204 })],
    ['null', () => ({ status: 200, body: null })],
    ['an error in a 200', () => ({ status: 200, body: { error: 'Try later' } })],
    ['no records of a total of 2', () => ({ status: 200, body: [], headers: { 'x-total-count': '2' } })],
    ['a second page that fails', thenSecondPage({ status: 502 })],
    ['a second page that is empty', thenSecondPage({ status: 200, body: [] })],
  ])('%s', async (_, answerList) => {
    const { api, profile } = await setUp()
    const tab = await profile.join()
    const shown = watch(() => titles(tab))
    const before = api.calls.length
    api.script = (call, serve) => (call.path.startsWith('/issues/') ? serve() : answerList(call))
    await tab.sync.now().catch(() => {})
    await tab.saved.flush()
    expect(api.calls.length).toBeGreaterThan(before)
    expect(shown).toEqual([['First', 'Second']])
  })

  test('a search that finds nothing', async () => {
    const { api, profile } = await setUp()
    const tab = await profile.join()
    api.script = () => ({ status: 200, body: [] })
    expect((await tab.remote.load('issues', { q: 'nothing' })).records).toEqual([])
    expect(titles(tab)).toEqual(['First', 'Second'])
  })

  test('but a whole list that is empty does', async () => {
    const { api, profile } = await setUp()
    const tab = await profile.join()
    api.tables.issues = []
    await tab.sync.now()
    expect(titles(tab)).toEqual([])
  })
})
