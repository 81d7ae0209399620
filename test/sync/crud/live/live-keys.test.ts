import { autorun } from 'mobx'
import { expect, test } from 'vitest'
import { applySnapshot, collectionOf, createDraft, createHistory, getSnapshot, Store, types } from 'statekeep'
import { keyOf, temporaryId } from 'statekeep/crud'
import { conflictsOf, issueBody, serve, syncedTab } from '../tracker.js'

test('the same instance takes the key of the server in every tab, and links follow', async () => {
  const backend = await serve()
  const first = await syncedTab(backend)
  const second = await syncedTab(backend, { storage: first.storage })
  const project = first.store.projects.add({ name: 'Docs' })
  const issue = first.store.issues.add({ title: 'Typo', project, isOpen: true })
  first.store.selected = issue
  const [projectKey, issueKey] = [project.id, issue.id]
  await expect.poll(() => second.store.selected).toBeTruthy()
  const twin = second.store.issues.getOrThrow(issueKey)
  const shown: unknown[] = []
  autorun(() => shown.push([issue.project?.name, project.issues.length, first.store.selected?.title]))

  await second.sync()
  expect(backend.writes).toEqual([
    ['POST /projects', { name: 'Docs', lead: null }],
    ['POST /issues', issueBody({ title: 'Typo', project: 100 })],
  ])
  for (const [{ store }, record] of [
    [first, issue],
    [second, twin],
  ] as const) {
    expect(record.id).toBe('101')
    expect(store.issues.get(101)).toBe(record)
    expect(store.issues.get(issueKey)).toBe(record)
    expect(keyOf(record)).toBe(issueKey)
    expect(store.projects.getOrThrow(projectKey).issues).toEqual([record])
    expect(store.issues.find({ project: '100' }).count()).toBe(1)
    expect(store.toJSON().selected).toBe('101')
    expect(store.issues.size).toBe(3)
  }
  expect(issue.isOpen).toBe(true)
  expect(new Set(shown.map(String))).toEqual(new Set(['Docs,1,Typo']))
  expect(conflictsOf(first)).toEqual([])
})

test('an integer key is temporary until the answer, and a reload finds the record under both', async () => {
  class Note extends Store.with({ id: types.int.primary.default(temporaryId), text: types.str }) {}
  class Notes extends Store.with({ notes: collectionOf(Note) }) {}
  const backend = await serve({ notes: [] })
  const resources = { notes: '/notes' }
  const tab = await syncedTab(backend, { store: new Notes(), resources })
  const note = tab.store.notes.add({ text: 'a' })
  const key = note.id
  expect(key).toBeLessThan(0)
  await tab.sync()
  expect([note.id, keyOf(note)]).toEqual([100, key])
  await tab.saved.dispose()

  const next = await syncedTab(backend, { store: new Notes(), resources, storage: tab.storage })
  next.store.notes.getOrThrow(key).text = 'b'
  await next.sync()
  expect(backend.writes).toEqual([['PATCH /notes/100', { text: 'b' }]])
})

test('what is typed while the create is on its way follows as one update', async () => {
  const backend = await serve()
  backend.validate = (_name, row) => void (row.title = row.title.trim())
  const tab = await syncedTab(backend)
  const issue = tab.store.issues.add({ title: 'a ' })
  const answer = backend.hold('POST')
  const syncing = tab.sync()
  await answer.arrived
  const titles: unknown[] = []
  autorun(() => titles.push(issue.title))
  issue.title = 'a b'
  issue.title = 'a bc'
  answer.release()
  await syncing
  await tab.sync()
  expect(backend.writes.slice(1)).toEqual([['PATCH /issues/100', { title: 'a bc' }]])
  expect(titles).toEqual(['a ', 'a b', 'a bc'])
  expect(conflictsOf(tab)).toEqual([])
})

test('a tab that has not heard of the new key edits and links by the old one', async () => {
  const backend = await serve()
  const first = await syncedTab(backend)
  let isDeaf = false
  const storage = {
    connect: (name, hear) => first.storage.connect(name, (message) => (isDeaf && !message) || hear(message)),
  }
  const second = await syncedTab(backend, { storage })
  const key = first.store.projects.add({ name: 'Docs' }).id
  await expect.poll(() => second.store.projects.has(key)).toBe(true)
  isDeaf = true
  await first.sync()
  const project = second.store.projects.getOrThrow(key)
  expect(project.id).toBe(key)
  project.name = 'Manual'
  second.store.issues.add({ title: 'Late', project })
  await second.saved.flush()
  await expect.poll(() => first.store.projects.getOrThrow(100).issues.length).toBe(1)
  await second.sync()
  expect(backend.writes.slice(1)).toEqual([
    ['PATCH /projects/100', { name: 'Manual' }],
    ['POST /issues', issueBody({ title: 'Late', project: 100 })],
  ])
  expect(second.store.toJSON()).toEqual(first.store.toJSON())
  expect(second.store.projects.get(100)).toBe(project)
})

test('undo steps follow the key, and send the opposite requests', async () => {
  const backend = await serve()
  const { store, sync } = await syncedTab(backend)
  const history = createHistory(store)
  const one = store.issues.getOrThrow(1)
  const project = store.projects.add({ name: 'Docs' })
  const blocker = store.issues.add({ title: 'Blocker' })
  one.project = project
  one.blockers.push(blocker)
  one.project = null
  await sync()
  const steps = []
  for (const direction of ['undo', 'undo', 'undo', 'undo', 'redo', 'redo', 'redo'] as const) {
    backend.calls.length = 0
    history[direction]()
    await sync()
    steps.push(...backend.writes)
  }
  expect(steps).toEqual([
    ['PATCH /issues/1', { project: 100 }],
    ['PATCH /issues/1', { blockers: [] }],
    ['PATCH /issues/1', { project: 1 }],
    ['DELETE /issues/101'],
    ['POST /issues', issueBody({ title: 'Blocker' })],
    ['PATCH /issues/1', { project: 100 }],
    ['PATCH /issues/1', { blockers: [102] }],
  ])
  expect(one.blockers).toEqual([blocker])
})

test('undoing a synced delete creates the record again, and links lead to its new id', async () => {
  const backend = await serve({
    issues: [
      { id: 1, title: 'One' },
      { id: 2, title: 'Two', blockers: [1] },
    ],
  })
  const { store, sync, saved } = await syncedTab(backend)
  const history = createHistory(store)
  const one = store.issues.getOrThrow(1)
  store.issues.delete(one)
  await sync()
  history.undo()
  await sync()
  expect(backend.writes).toEqual([
    ['DELETE /issues/1'],
    ['POST /issues', issueBody({ title: 'One' })],
    ['PATCH /issues/2', { blockers: [100] }],
  ])
  expect([...store.issues].map(({ id }) => id)).toEqual(['100', '2'])
  expect(store.issues.getOrThrow(2).blockers).toEqual([one])
  expect(saved.sync.pending).toBe(0)
})

test('a draft follows the keys, and is no more modified than it was', async () => {
  const backend = await serve()
  const tab = await syncedTab(backend)
  const { projects, issues } = tab.store
  const [docs, site] = projects.addAll([{ name: 'Docs' }, { name: 'Site' }])
  const blocker = issues.add({ title: 'Blocker' })
  const issue = issues.add({ title: 'Typo', project: docs, blockers: [blocker] })
  const [idle, edited] = [createDraft(issue), createDraft(issue)]
  edited.value.project = site
  edited.value.blockers.pop()
  await tab.sync()
  expect(idle.isModified).toBe(false)
  expect(idle.value.toJSON()).toEqual(issue.toJSON())
  expect(edited.modifiedFields).toEqual(['project', 'blockers'])
  edited.commit()
  await tab.sync()
  expect(backend.writes.at(-1)).toEqual(['PATCH /issues/103', { project: 101, blockers: [] }])
  expect(conflictsOf(tab)).toEqual([])
})

test('records that link to each other, or to themselves, are created and then linked', async () => {
  const backend = await serve()
  const { store, sync, saved } = await syncedTab(backend)
  const project = store.projects.add({ name: 'Docs' })
  const issue = store.issues.add({ title: 'Typo', project })
  project.lead = issue
  issue.blockers.push(issue)
  await sync()
  expect(backend.tables.projects[1]).toEqual({ id: 100, name: 'Docs', lead: 101 })
  expect(backend.tables.issues[2]).toMatchObject({ id: 101, project: 100, blockers: [101] })
  expect(JSON.stringify(backend.writes)).not.toMatch(/\w{21}/)
  expect([project.lead, issue.project, saved.sync.pending]).toEqual([issue, project, 0])
})

test('the key of a record that was never created does not reach the server', async () => {
  const backend = await serve()
  const { store, sync } = await syncedTab(backend)
  const blocker = store.issues.add({ title: 'Blocker' })
  store.issues.add({ title: 'Blocked', blockers: [blocker, store.issues.getOrThrow(1)] })
  store.issues.delete(blocker)
  await sync()
  expect(backend.writes).toEqual([['POST /issues', issueBody({ title: 'Blocked', blockers: [1] })]])
})

test('a record that is pushed or loaded before its create is answered is not doubled', async () => {
  const backend = await serve()
  const { store, sync, remote } = await syncedTab(backend)
  const issue = store.issues.add({ title: 'New' })
  const sizes = new Set()
  autorun(() => sizes.add(store.issues.size))
  const answer = backend.hold('POST')
  const syncing = sync()
  await answer.arrived
  await remote.receive('issues', { ...backend.tables.issues[2], points: 3 })
  expect((await remote.load('issues')).records[2]).toBe(issue)
  answer.release()
  await syncing
  expect([[...sizes], issue.id]).toEqual([[3], '100'])
})

test('an id that a record which is yet to be created goes by is given to another', async () => {
  const backend = await serve()
  const { store, sync } = await syncedTab(backend)
  const [a, b] = store.issues.addAll([
    { id: 'a', title: 'A' },
    { id: '100', title: 'B' },
  ])
  store.issues.add({ title: 'C', blockers: [a, b] })
  await sync()
  expect([a.id, b.id]).toEqual(['100', '101'])
  expect(backend.tables.issues[4].blockers).toEqual([100, 101])
  expect(store.issues.getOrThrow(102).blockers).toEqual([a, b])
  expect(new Set([...store.issues].map(keyOf)).size).toBe(5)
})

test("with ids: 'client' the key is sent, and stays", async () => {
  const backend = await serve()
  const { store, sync } = await syncedTab(backend, {
    resources: { issues: { path: '/issues', ids: 'client' } },
  })
  const { id } = store.issues.add({ title: 'Mine' })
  backend.once('POST', (_call, proceed) => (proceed(), 'drop'))
  await expect(sync()).rejects.toMatchObject({ code: 'offline' })
  await sync()
  expect(backend.writes).toEqual([['POST /issues', issueBody({ id, title: 'Mine' })]])
  expect([...store.issues].map((issue) => issue.id)).toEqual(['1', '2', id])
})

test('a record that comes as JSON and links by a former key is sent with the present one', async () => {
  const backend = await serve()
  const tab = await syncedTab(backend)
  const key = tab.store.projects.add({ name: 'Docs' }).id
  await tab.sync()
  const snapshot = getSnapshot(tab.store)
  applySnapshot(tab.store, {
    ...snapshot,
    issues: [...snapshot.issues, { id: 'late', title: 'Late', project: key }],
  })
  expect(tab.store.issues.find({ project: '100' }).count()).toBe(1)
  await tab.sync()
  expect(backend.writes.slice(1)).toEqual([['POST /issues', issueBody({ title: 'Late', project: 100 })]])
})
