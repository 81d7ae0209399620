import { collectionOf, createHistory, getSnapshot, Store, types } from 'statekeep'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { expect, onTestFinished, test } from 'vitest'
import { startServer, useDatabase } from './support.js'

const held = useDatabase('PostgreSQL')

class Team extends Store.with({ id: types.id, name: types.str.unique }) {}
class Ticket extends Store.with({
  id: types.id.readOnly,
  author: types.str.fromOperator().readOnly,
  title: types.str.trim.required,
  team: types.objOf(() => Team).linkTo,
  labels: types.setOf(types.str),
  status: types
    .enum(['open', 'closed'])
    .default('open')
    .canUpdate((_, { operator }) => operator.id === 'admin'),
  createdAt: types.datetime.createdAt.readOnly,
  updatedAt: types.datetime.updatedAt.readOnly,
  revision: types.int.default(0).setOnSave((count) => count + 1).readOnly,
}) {}
class Desk extends Store.with({
  id: types.id,
  teams: collectionOf(Team),
  tickets: collectionOf(Ticket),
  updatedAt: types.datetime.updatedAt.readOnly,
}) {}

async function openDevice({ url, document }, user, Class = Desk) {
  const store = new Class()
  const remote = syncRemote({ url, headers: { 'x-user': user } })
  const saved = persist(store, { name: document, storage: memoryStorage(), remote, onError: () => {} })
  onTestFinished(() => saved.dispose())
  await saved.sync.now()
  const reasons = async () => {
    await saved.sync.now()
    return saved.sync.rejected.flatMap(({ issues }) =>
      issues.map(({ path, code }) => `${path.join('.')}: ${code}`),
    )
  }
  return { store, reasons, operator: { id: user } }
}

test('what honest devices generate passes every rule, and what breaks one is rolled back alone', async () => {
  const server = await startServer({ store: Desk, database: held.database, validate: true })
  const editor = await openDevice(server, 'editor')
  const admin = await openDevice(server, 'admin')
  const history = createHistory(editor.store)
  const team = editor.store.teams.add({ name: 'Web' })
  const ticket = editor.store.tickets.add({ title: ' Broken link ', team }, { operator: editor.operator })
  ticket.labels.add('urgent')
  ticket.title = 'Broken links'
  history.undo()
  editor.store.teams.delete(team)
  history.undo()
  expect(await editor.reasons()).toEqual([])

  ticket.status = 'closed'
  ticket.title = null
  editor.store.teams.add({ name: 'Support' })
  expect(await editor.reasons()).toEqual(['tickets.0.status: forbidden', 'tickets.0.title: required'])
  expect([ticket.status, ticket.title, ticket.team.name]).toEqual(['open', 'Broken link', 'Web'])

  await expect.poll(() => admin.store.teams.size).toBe(2)
  admin.store.tickets.get(ticket.id).status = 'closed'
  expect(await admin.reasons()).toEqual([])
  await expect.poll(() => ticket.status).toBe('closed')
  expect(getSnapshot(admin.store)).toEqual(getSnapshot(editor.store))
  expect(server.errors).toEqual([])
})

test('a generated field that was added later gets one value, from a user who may not update its record', async () => {
  const Old = Store.with({ notes: types.listOf(Store.with({ text: types.str })) })
  class Note extends Store.with({
    id: types.id,
    text: types.str,
    createdAt: types.datetime.createdAt.readOnly,
  }) {
    static config = { canUpdate: (_, operator) => operator.id === 'admin' }
  }
  const New = Store.with({ notes: types.listOf(Note) })
  const old = await startServer({ store: Old, database: held.database })
  await old.client().create({ notes: [{ text: 'Agenda' }] })
  const server = await startServer({ store: New, database: held.database }, old.document)
  const editor = await openDevice(server, 'editor', New)
  expect(await editor.reasons()).toEqual([])
  const admin = await openDevice(server, 'admin', New)
  expect(getSnapshot(admin.store)).toEqual(getSnapshot(editor.store))
  admin.store.notes[0].text = 'Minutes'
  expect(await admin.reasons()).toEqual([])
})
