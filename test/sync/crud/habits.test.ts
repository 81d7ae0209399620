// What ordinary backends answer, and what ordinary apps do, seen from outside the remote.
import { autorun } from 'mobx'
import { collectionOf, createDraft, createHistory, onPatch, Store, types } from 'statekeep'
import { keyOf, temporaryId } from 'statekeep/crud'
import { persist } from 'statekeep/persist'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Profile, ScriptedApi } from './scripted-api.js'

class Project extends Store.with({
  id: types.id,
  name: types.str,
  lead: types.objOf(() => Issue).linkTo,
  issues: types.listOf(() => Issue).linkedBy('project').cascade,
}) {}
class Issue extends Store.with({
  id: types.id,
  title: types.str,
  dueOn: types.date,
  tags: types.listOf(types.str),
  project: types.objOf(Project).linkTo.alias('project_id'),
  blockers: types.listOf(() => Issue).linkTo,
  updatedAt: types.datetime.readOnly,
  isOpen: types.bool.temp,
}) {
  static config = { keys: 'snake_case' }
}
class Tracker extends Store.with({
  projects: collectionOf(Project),
  issues: collectionOf(Issue),
  theme: types.str,
  selected: types.objOf(Issue).linkTo,
}) {}

const row = (id, title, more = {}) => ({ id, title, tags: [], blockers: [], project_id: 1, ...more })

async function setUp({ issues = {}, ...options }: any = {}) {
  const api = await ScriptedApi.start({
    projects: [{ id: 1, name: 'Site' }],
    issues: [row(1, 'First'), row(2, 'Second')],
  })
  const resources = { projects: '/projects', issues: { path: '/issues', ...issues } }
  return { api, profile: new Profile(api, Tracker, { resources, ...options }) }
}

/** The same, with a tab that has synced. */
async function start(options?) {
  const { api, profile } = await setUp(options)
  return { api, profile, ...(await profile.join()) }
}

const titles = (issues) => [...issues].map((issue) => issue.title)
const bodies = (api) => api.calls.filter(({ body }) => body).map(({ body }) => body)
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
const answerWrites = (change) => (call, serve) => (call.method === 'GET' ? serve() : change(serve(), call))
const refuse = (title, body) => (call, serve) =>
  call.body?.title === title || call.body?.name === title ? { status: 422, body } : serve()

describe('on the wire', () => {
  test('keys, aliases, formats and numeric links; nothing that the server or the tab owns', async () => {
    const { api, app, sync } = await start()
    const project = app.projects.get(1)
    app.issues.add({
      title: 'New',
      dueOn: '2030-01-02',
      project,
      blockers: [app.issues.get(2)],
      isOpen: true,
    })
    await sync.now()
    app.issues.get(1).dueOn = '2030-03-04'
    app.issues.get(1).tags.push('bug')
    app.issues.get(1).project = null
    await sync.now()
    expect(bodies(api)).toEqual([
      { title: 'New', due_on: '2030-01-02', tags: [], project_id: 1, blockers: [2] },
      { due_on: '2030-03-04', tags: ['bug'], project_id: null },
    ])
  })

  test('local fields, temp fields and an edit that was taken back send nothing', async () => {
    const { api, app, sync, saved, profile } = await start()
    app.theme = 'dark'
    app.selected = app.issues.get(1)
    app.issues.get(1).isOpen = true
    await saved.flush()
    expect(sync).toMatchObject({ pending: 0, status: 'synced' })
    app.issues.get(2).title = 'Other'
    app.issues.get(2).title = 'Second'
    api.tables.issues[0].title = 'Renamed'
    await sync.now()
    expect(api.writes).toEqual([])
    expect(app.issues.get(1)).toMatchObject({ title: 'Renamed', isOpen: true })
    await saved.dispose()
    const later = await profile.join()
    expect([later.app.theme, later.app.selected.title]).toEqual(['dark', 'Renamed'])
  })

  test('UUIDs from the server stay text, and so do digits in quotes', async () => {
    const { api, profile } = await setUp()
    api.tables = { projects: [{ id: '007', name: 'Site' }], issues: [] }
    api.newId = () => crypto.randomUUID()
    const { app, sync } = await profile.join()
    const first = app.issues.add({ title: 'A', project: app.projects.get('007') })
    app.issues.add({ title: 'B', blockers: [first] })
    await sync.now()
    expect(first.id).toBe(api.tables.issues[0].id)
    expect(api.tables.issues).toMatchObject([{ project_id: '007' }, { blockers: [first.id] }])
  })

  test('links go as numbers after a reload offline, and to the first record of an empty table', async () => {
    const { api, profile } = await setUp()
    api.tables = { projects: [], issues: [] }
    const first = await profile.join()
    const project = first.app.projects.add({ name: 'New' })
    first.app.issues.add({ title: 'A', project })
    await first.sync.now()
    profile.isOnline = false
    first.app.issues.add({ title: 'B', project })
    await first.saved.dispose()
    profile.isOnline = true
    await profile.join()
    expect(api.tables.issues.map((issue) => issue.project_id)).toEqual([101, 101])
  })

  test('integer keys start out temporary', async () => {
    class Part extends Store.with({
      id: types.int.primary.default(temporaryId),
      parent: types.objOf(() => Part).linkTo,
    }) {}
    class Shop extends Store.with({ parts: collectionOf(Part) }) {}
    const api = await ScriptedApi.start({ parts: [] })
    const { app, sync } = await new Profile(api, Shop, { resources: { parts: '/parts' } }).join()
    const child = app.parts.add({ parent: app.parts.add({}) })
    await sync.now()
    expect([child.id, child.parent.id]).toEqual([102, 101])
    expect(api.tables.parts[1]).toEqual({ id: 102, parent: 101 })
  })

  test('a key under another name, as in MongoDB', async () => {
    class Note extends Store.with({ id: types.id.alias('_id'), text: types.str }) {}
    class Notes extends Store.with({ notes: collectionOf(Note) }) {}
    const api = await ScriptedApi.start({ notes: [{ id: 'a', text: 'Old' }] })
    const rename = ({ id, ...rest }) => ({ _id: id, ...rest })
    api.newId = () => 'b'
    api.script = (_call, serve) => {
      const { status, body } = serve()
      return { status, body: Array.isArray(body) ? body.map(rename) : rename(body) }
    }
    const { app, sync } = await new Profile(api, Notes, { resources: { notes: '/notes' } }).join()
    app.notes.add({ text: 'New' })
    await sync.now()
    expect(bodies(api)).toEqual([{ text: 'New' }])
    expect(app.notes.records.map((note) => note.id)).toEqual(['a', 'b'])
  })

  test('a path with a trailing slash keeps it after the id', async () => {
    const { api, app, sync } = await start({ issues: { path: '/issues/' } })
    app.issues.get(1).title = 'Edited'
    app.issues.add({ title: 'New' })
    await sync.now()
    expect(api.writes.sort()).toEqual(['PATCH /issues/1/', 'POST /issues/'])
  })

  test('PUT sends the whole record', async () => {
    const { api, profile } = await setUp({ issues: { method: 'PUT' } })
    const { app, sync } = await profile.join()
    app.issues.get(1).title = 'Edited'
    await sync.now()
    expect(api.writes).toEqual(['PUT /issues/1'])
    expect(api.tables.issues[0]).toMatchObject({ title: 'Edited', project_id: 1, tags: [] })
  })

  test("PUT keeps the keys that no field claims under extra: 'allow'", async () => {
    class Note extends Store.with({ id: types.id, text: types.str }) {
      static config = { extra: 'allow' }
    }
    class Notes extends Store.with({ notes: collectionOf(Note) }) {}
    const api = await ScriptedApi.start({ notes: [{ id: 1, text: 'Old', stars: 4 }] })
    const resources = { notes: { path: '/notes', method: 'PUT' } }
    const { app, sync } = await new Profile(api, Notes, { resources }).join()
    api.tables.notes[0].stars = 5
    app.notes.get(1).text = 'New'
    await sync.now()
    expect(api.tables.notes).toEqual([{ id: 1, text: 'New', stars: 5 }])
  })

  test('steady typing sends few requests, but does not wait for its end', async () => {
    const { api, app } = await start({ debounceMs: 60 })
    const issue = app.issues.get(1)
    let keys = 0
    while (api.writes.length === 0 && keys < 400) {
      issue.title += 'x'
      keys++
      await pause(5)
    }
    expect(keys).toBeGreaterThan(3)
    expect(keys).toBeLessThan(400)
    await expect.poll(() => api.tables.issues[0].title).toBe(issue.title)
  })
})

describe('answers', () => {
  test.each([
    ['204', () => ({ status: 204 })],
    ['an empty 200', () => ({ status: 200 })],
    ['{ ok: true }', () => ({ status: 200, body: { ok: true } })],
    ['only the id', ({ body }) => ({ status: 200, body: { id: body?.id } })],
  ])('%s to an update and a delete', async (_, answer) => {
    const { api, app, sync } = await start()
    api.script = answerWrites(answer)
    app.issues.get(1).title = 'Edited'
    app.issues.delete(2)
    const seen = new Set()
    onTestFinished(autorun(() => seen.add(titles(app.issues).join())))
    await sync.now()
    expect([...seen]).toEqual(['Edited'])
    expect([api.writes.length, sync.pending]).toEqual([2, 0])
  })

  test.each([
    ['only a Location', ({ body }) => ({ status: 201, headers: { location: `/issues/${body.id}` } })],
    ['only the id', ({ body }) => ({ status: 201, body: { id: body.id } })],
    ['nothing', () => ({ status: 204 })],
    ['an envelope', ({ body }) => ({ status: 201, body: { data: body } })],
  ])('%s to a create', async (_, answer) => {
    const { api, app, sync } = await start()
    api.script = answerWrites(answer)
    const issue = app.issues.add({ title: 'New' })
    await sync.now().catch(() => sync.now())
    expect([issue.id, issue.title]).toEqual(['101', 'New'])
    expect(titles(app.issues)).toEqual(['First', 'Second', 'New'])
    expect(api.writes).toEqual(['POST /issues'])
  })

  test('what the server changes is taken in, and a key that it leaves out keeps its value', async () => {
    const { api, app, sync } = await start({ issues: { lazy: true } })
    const stamp = '2030-01-01T00:00:00.000Z'
    api.script = answerWrites(({ body }) => ({
      status: 201,
      body: { id: body.id, title: body.title.toUpperCase(), updated_at: stamp },
    }))
    const issue = app.issues.add({ title: 'new', tags: ['bug'] })
    await sync.now()
    expect(issue.toJSON()).toMatchObject({ title: 'NEW', tags: ['bug'], updated_at: stamp })
    expect(api.calls).toHaveLength(api.calls.filter(({ path }) => path !== '/issues').length + 1)
  })

  test('embedded relations go into their own collections, and back as ids', async () => {
    const { api, profile } = await setUp({
      resources: { projects: { path: '/projects', lazy: true }, issues: '/issues' },
    })
    api.tables.issues = [
      row(1, 'First', { project_id: { id: 9, name: 'Embedded' } }),
      row(2, 'Second', { blockers: [{ id: 1 }] }),
    ]
    const { app, sync, errors } = await profile.join()
    expect(app.issues.get(1).project).toBe(app.projects.get(9))
    expect(app.projects.get(9).name).toBe('Embedded')
    expect(titles(app.issues.get(2).blockers)).toEqual(['First'])
    app.issues.get(2).project = app.projects.get(9)
    await sync.now()
    expect([bodies(api), errors]).toEqual([[{ project_id: 9 }], []])
  })

  test('an unreadable record keeps its last value, and is reported once', async () => {
    const { api, app, sync, errors } = await start()
    api.tables.issues = [row(1, 'First', { due_on: 'soon' }), row(2, 'Renamed'), row(3, 'Third', { tags: 5 })]
    await sync.now()
    await sync.now()
    expect(titles(app.issues)).toEqual(['First', 'Renamed'])
    expect(errors.map(({ code }) => code)).toEqual(['unreadable'])
    expect(errors[0].message).toMatch(/"1" of "issues".*due_on[^]*"3" of "issues".*tags/)
  })

  test('null for a list, as SQL backends give it, and dates in other spellings, settle', async () => {
    const { api, profile } = await setUp()
    api.tables.issues = [
      row(1, 'First', { tags: null, updated_at: '2030-01-01T02:00:00.123456+02:00', extra: {} }),
    ]
    const { app, sync, errors } = await profile.join()
    expect(errors).toEqual([])
    expect(app.issues.get(1).updatedAt.toISOString()).toBe('2030-01-01T00:00:00.123Z')
    const listener = vi.fn()
    onPatch(app, listener)
    await sync.now()
    expect([listener.mock.calls, api.writes]).toEqual([[], []])
  })

  test.each([
    ['Rails', { errors: { due_on: ['is past'] } }],
    ['Django and a Rails scaffold', { due_on: ['is past'] }],
    ['Laravel', { message: 'Invalid', errors: { due_on: ['is past'] } }],
    ['RFC 9457', { title: 'Invalid', errors: [{ pointer: '#/due_on', detail: 'is past' }] }],
    ['RFC 7807', { title: 'Invalid', 'invalid-params': [{ name: 'due_on', reason: 'is past' }] }],
  ])('field errors in the style of %s name the field', async (_, body) => {
    const { api, app, sync, remote } = await start()
    api.script = refuse('Bad', body)
    app.issues.get(1).title = 'Bad'
    await sync.now()
    expect(remote.issuesOf(app.issues.get(1))).toMatchObject([{ path: ['dueOn'], message: 'is past' }])
    expect(remote.issuesOf(app.issues.get(2))).toEqual([])
  })

  test('an update of a record that is gone is a conflict, and a delete of one is not', async () => {
    const { api, app, sync, saved } = await start()
    api.tables.issues = []
    app.issues.get(1).title = 'Edited'
    app.issues.delete(2)
    await sync.now()
    expect([app.issues.size, sync.pending, sync.rejected]).toEqual([0, 0, []])
    expect(saved.conflicts).toMatchObject([{ kind: 'deleted' }])
    expect(JSON.stringify(saved.conflicts[0].value)).toContain('Edited')
  })

  test('a 401 pauses until the login is renewed', async () => {
    const { api, app, sync } = await start()
    api.script = () => ({ status: 401 })
    app.issues.add({ title: 'New' })
    await expect(sync.now()).rejects.toMatchObject({ code: 'unauthorized' })
    api.script = undefined
    await sync.now()
    expect(titles(api.tables.issues)).toEqual(['First', 'Second', 'New'])
  })

  test('one resource that fails to list does not hold up the writes to another', async () => {
    const { api, app, sync } = await start()
    api.script = (call, serve) => (call.path === '/projects' ? { status: 500 } : serve())
    app.issues.get(1).title = 'Edited'
    api.tables.issues[1].title = 'Renamed'
    await sync.now().catch(() => {})
    expect(api.tables.issues[0].title).toBe('Edited')
    expect(sync.pending).toBe(0)
  })
})

describe('links between new records', () => {
  test('two that link to each other, a link to itself, and a local link', async () => {
    const { api, app, sync } = await start()
    const project = app.projects.add({ name: 'App' })
    const issue = app.issues.add({ title: 'New', project })
    project.lead = issue
    issue.blockers.push(issue)
    app.selected = issue
    const temporary = [project.id, issue.id]
    await sync.now()
    expect(api.tables.projects[1].lead).toBe(Number(issue.id))
    expect(api.tables.issues[2]).toMatchObject({
      project_id: Number(project.id),
      blockers: [Number(issue.id)],
    })
    for (const key of temporary)
      expect(JSON.stringify([api.calls.map(({ path }) => path), bodies(api), app])).not.toContain(key)
    expect(app.selected).toBe(issue)
    expect([...project.issues]).toEqual([issue])
  })

  test('a many-to-many link that the server gives on both sides keeps its old ids', async () => {
    class Label extends Store.with({ id: types.id, posts: types.listOf(() => Post).linkedThru('labels') }) {}
    class Post extends Store.with({ id: types.id, labels: types.listOf(() => Label).linkedThru('posts') }) {}
    class Blog extends Store.with({ posts: collectionOf(Post), labels: collectionOf(Label) }) {}
    const api = await ScriptedApi.start({ posts: [{ id: 1, labels: [1] }], labels: [{ id: 1, posts: [1] }] })
    const resources = { posts: '/posts', labels: '/labels' }
    const { app, sync } = await new Profile(api, Blog, { resources }).join()
    app.posts.get(1).labels.push(app.labels.add({}))
    await sync.now()
    expect(new Set(api.tables.posts[0].labels)).toEqual(new Set([1, 101]))
  })

  test('a refused parent takes its children with it, and other records go on', async () => {
    const { api, app, sync } = await start()
    api.script = refuse('Bad', { errors: { name: ['is taken'] } })
    const project = app.projects.add({ name: 'Bad' })
    app.issues.add({ title: 'Child', project })
    app.issues.get(1).project = project
    app.issues.get(2).title = 'Edited'
    await sync.now()
    expect(api.writes.sort()).toEqual(['PATCH /issues/2', 'POST /projects'])
    expect(titles(app.issues)).toEqual(['First', 'Edited'])
    expect(app.issues.get(1).project.name).toBe('Site')
    expect(JSON.stringify(sync.rejected)).toContain('Child')
  })

  test('a cascade deletes the children first', async () => {
    const { api, app, sync } = await start()
    app.projects.delete(1)
    await sync.now()
    expect(api.writes).toHaveLength(3)
    expect(api.writes.at(-1)).toBe('DELETE /projects/1')
  })

  test('a refused delete brings the record back', async () => {
    const { api, app, sync } = await start()
    api.script = (call, serve) => (call.method === 'DELETE' ? { status: 403 } : serve())
    app.issues.delete(1)
    await sync.now()
    expect(titles(app.issues)).toEqual(['First', 'Second'])
    expect(sync.rejected).toHaveLength(1)
  })

  test('a record that is deleted while its POST is under way is deleted on the server', async () => {
    const { api, app, sync } = await start()
    const post = api.holdAnswer('POST')
    const issue = app.issues.add({ title: 'New' })
    await post.served
    app.issues.delete(issue)
    const sizes = new Set()
    onTestFinished(autorun(() => sizes.add(app.issues.size)))
    post.release()
    await sync.now()
    expect([api.writes, [...sizes]]).toEqual([['POST /issues', 'DELETE /issues/101'], [2]])
  })

  test('two equal records stay two when an answer is lost', async () => {
    const { api, app, sync } = await start()
    api.script = answerWrites(() => {
      api.script = undefined
      return undefined
    })
    const twins = [app.issues.add({ title: 'Twin' }), app.issues.add({ title: 'Twin' })]
    await sync.now().catch(() => sync.now())
    expect(titles(api.tables.issues)).toEqual(['First', 'Second', 'Twin', 'Twin'])
    expect(new Set(twins.map(({ id }) => id))).toEqual(new Set(['101', '102']))
  })
})

describe('a reload', () => {
  test.each([0, 1, 2, 3])(
    'as the answer to write %i is on its way loses and doubles nothing',
    async (count) => {
      const { api, app, saved, profile } = await start({ debounceMs: 0 })
      const closed = new Promise((resolve) => {
        api.script = async (_call, serve) => {
          const answer = serve()
          if (api.writes.length > count) {
            api.script = undefined
            resolve(await saved.dispose())
          }
          return answer
        }
      })
      const project = app.projects.add({ name: 'App' })
      project.lead = app.issues.add({ title: 'New', project })
      app.issues.delete(1)
      await closed
      const later = await profile.join()
      expect(titles(api.tables.issues)).toEqual(['Second', 'New'])
      expect(api.tables.projects).toMatchObject([{ id: 1 }, { lead: api.tables.issues[1].id }])
      expect(api.tables.issues[1].project_id).toBe(api.tables.projects[1].id)
      expect([later.saved.conflicts, later.sync.rejected]).toEqual([[], []])
    },
  )
})

describe('undo and drafts', () => {
  test('undo and redo of a create and an edit follow the ids', async () => {
    const { api, app, sync } = await start()
    const history = createHistory(app)
    const issue = app.issues.add({ title: 'New' })
    issue.title = 'Newer'
    await sync.now()
    const states: unknown[] = []
    for (const step of ['undo', 'undo', 'redo', 'redo']) {
      history[step]()
      await sync.now()
      expect(titles(app.issues)).toEqual(titles(api.tables.issues))
      states.push(api.tables.issues[2]?.title)
    }
    expect(states).toEqual(['New', undefined, 'New', 'Newer'])
  })

  test('undoing a synced cascade creates the records again, linked by their new ids', async () => {
    const { api, app, sync } = await start()
    const history = createHistory(app)
    app.projects.delete(1)
    await sync.now()
    history.undo()
    await sync.now()
    const [project] = api.tables.projects
    expect(api.tables.issues.map((issue) => issue.project_id)).toEqual([project.id, project.id])
    expect(new Set(titles(app.projects.get(project.id).issues))).toEqual(new Set(['First', 'Second']))
    expect(app.issues.size).toBe(2)
  })

  test('a delete that is undone before it is sent sends nothing, and server data is no step', async () => {
    const { api, app, sync } = await start()
    const history = createHistory(app)
    app.issues.delete(1)
    history.undo()
    api.tables.issues[1].title = 'Renamed'
    await sync.now()
    expect([api.writes, history.canUndo]).toEqual([[], false])
  })

  test('a draft that is open while the ids change commits to the same records', async () => {
    const { api, app, sync } = await start()
    const project = app.projects.add({ name: 'App' })
    const issue = app.issues.add({ title: 'New' })
    const key = keyOf(issue)
    const draft = createDraft(issue)
    draft.value.title = 'Drafted'
    draft.value.project = project
    await sync.now()
    draft.commit()
    await sync.now()
    expect(api.tables.issues[2]).toMatchObject({ title: 'Drafted', project_id: Number(project.id) })
    expect([issue.project, keyOf(issue), app.issues.size]).toEqual([project, key, 3])
  })

  test('a draft of the whole store, too', async () => {
    const { api, app, sync } = await start()
    const { id } = app.issues.add({ title: 'New' })
    const draft = createDraft(app)
    draft.value.issues.get(id).title = 'Drafted'
    await sync.now()
    draft.commit()
    await sync.now()
    expect(titles(api.tables.issues)).toEqual(['First', 'Second', 'Drafted'])
    expect(api.writes.at(-1)).toBe(`PATCH /issues/101`)
  })
})

describe('tabs and visits', () => {
  test("another tab edits and links a record under its temporary key, as the server's arrives", async () => {
    const { api, app, profile } = await start()
    const other = await profile.join()
    const post = api.holdAnswer('POST')
    const { id } = app.projects.add({ name: 'App' })
    await post.served
    await expect.poll(() => other.app.projects.has(id)).toBe(true)
    const project = other.app.projects.get(id)
    post.release()
    let edits = 0
    while (project.id === id) {
      project.name = `Edit ${++edits}`
      other.app.issues.add({ title: project.name, project })
      await pause(0)
    }
    await other.sync.now()
    expect(api.tables.projects[1].name).toBe(`Edit ${edits}`)
    expect(api.tables.issues.filter((issue) => issue.project_id === 101)).toHaveLength(edits)
    expect([other.saved.conflicts, other.sync.rejected]).toEqual([[], []])
  })

  test('a first visit offline', async () => {
    const { api, profile } = await setUp()
    profile.isOnline = false
    const first = profile.open()
    first.app.theme = 'dark'
    first.app.issues.add({ title: 'New', project: first.app.projects.add({ name: 'App' }) })
    await first.saved.ready
    await first.saved.dispose()
    profile.isOnline = true
    const { app } = await profile.join()
    expect(api.tables.issues[2]).toMatchObject({ title: 'New', project_id: 101 })
    expect([app.issues.size, app.theme]).toEqual([3, 'dark'])
  })

  test('records that were stored before the app had a remote are created', async () => {
    const { api, profile } = await setUp()
    const old = new Tracker()
    const saved = persist(old, { name: 'tracker', storage: profile.storage })
    await saved.ready
    old.issues.add({ title: 'Old' })
    await saved.dispose()
    const { app } = await profile.join()
    expect(titles(api.tables.issues)).toEqual(['First', 'Second', 'Old'])
    expect(app.issues.size).toBe(3)
  })

  test('logging out deletes nothing on the server', async () => {
    const { api, app, saved, profile } = await start({ debounceMs: 0 })
    await saved.clear()
    expect(app.issues.size).toBe(0)
    await saved.dispose()
    const next = await profile.join()
    expect([api.writes, next.app.issues.size]).toEqual([[], 2])
  })

  test('loaded and pushed records are stored, reach other tabs, and are not sent back', async () => {
    const { api, app, profile, remote, sync, saved } = await start({ issues: { lazy: true } })
    const other = await profile.join()
    expect(app.issues.size).toBe(0)
    const { records } = await other.remote.load('issues', { q: 'a&b' })
    expect(api.calls.map(({ path }) => path)).toContain('/issues?q=a%26b')
    expect(records[0]).toBe(other.app.issues.get(1))
    await expect.poll(() => app.issues.size).toBe(2)
    app.issues.get(1).title = 'Mine'
    await remote.receive('issues', { id: 1, title: 'Theirs', tags: ['bug'] })
    await other.remote.receiveDelete('issues', 2)
    await expect.poll(() => [titles(app.issues), [...app.issues.get(1).tags]]).toEqual([['Mine'], ['bug']])
    await sync.now()
    expect(api.writes).toEqual(['PATCH /issues/1'])
    await Promise.all([saved.dispose(), other.saved.dispose()])
    expect(titles((await profile.join()).app.issues)).toEqual(['Mine'])
  })
})
