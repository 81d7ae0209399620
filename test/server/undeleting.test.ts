import { collectionOf, createHistory, getSnapshot, Store, types } from 'statekeep'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { describe, expect, onTestFinished, test } from 'vitest'
import { DATABASES, dump, insert, move, remove, set, startServer, useDatabase } from './support.js'

const isAuthor = (record, operator) => record.author === operator.id
const mayDelete = (record, operator) => isAuthor(record, operator) || operator.id.startsWith('moderator')
const author = types.str.fromOperator().readOnly

class Reply extends Store.with({ author, text: types.str }) {}
class Vote extends Store.with({ id: types.id, author, post: types.objOf(() => Post).linkTo }) {}
class Post extends Store.with({
  id: types.id,
  author,
  text: types.str,
  code: types.str.writeOnce,
  replies: types.listOf(Reply),
  votes: types.listOf(Vote).linkedBy('post').cascade,
  updatedAt: types.datetime.updatedAt.readOnly,
}) {
  static config = { canCreate: isAuthor, canUpdate: isAuthor, canDelete: mayDelete }
}
class Note extends Store.with({
  id: types.id,
  author,
  text: types.str,
  keeper: types.str.canUpdate((_, { self, operator }) => self.keeper === operator.id),
}) {}
class Lane extends Store.with({ id: types.id, notes: types.listOf(Note) }) {}
class Team extends Store.with({
  id: types.id,
  lead: types.str,
  tasks: types.listOf(() => Task).linkedBy('team'),
}) {}
class Task extends Store.with({ id: types.id, team: types.objOf(Team).linkTo, title: types.str }) {
  static config = { canUpdate: (task, operator) => task.team?.lead === operator.id }
}
class Group extends Store.with({
  id: types.id,
  members: types
    .listOf(() => User)
    .linkedThru('groups')
    .canUpdate(() => false),
}) {}
class User extends Store.with({ id: types.id, groups: types.listOf(Group).linkedThru('members') }) {}
class Forum extends Store.with({
  posts: collectionOf(Post),
  drafts: types.listOf(Post),
  votes: collectionOf(Vote),
  lanes: types.listOf(Lane),
  done: types.listOf(Lane),
  teams: collectionOf(Team),
  tasks: collectionOf(Task),
  groups: collectionOf(Group),
  users: collectionOf(User),
}) {}

const post = {
  id: 'p',
  author: 'writer',
  text: 'Hello',
  code: 'x',
  replies: [{ author: 'reader', text: 'Hi' }],
  updatedAt: '2030-01-01T00:00:00.000Z',
}
const note = { id: 'n', author: 'writer', text: 'Call', keeper: 'writer' }
const data = {
  posts: [post],
  drafts: [],
  votes: [{ id: 'v', author: 'reader', post: 'p' }],
  lanes: [{ id: 'l', notes: [note] }],
  done: [],
  teams: [{ id: 't', lead: 'moderator' }],
  tasks: [{ id: 'k', team: 't', title: 'Plan' }],
  groups: [{ id: 'g' }],
  users: [{ id: 'u', groups: ['g'] }],
}

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)

  /** Starts a forum with several users' records, which a server without rules has let in. */
  async function open(first = data, options = {}) {
    const seeding = await startServer({ store: Store.with({}), database: held.database })
    await seeding.client().create(first)
    const another = (more = {}) =>
      startServer({ store: Forum, database: held.database, ...options, ...more }, seeding.document)
    const server = await another()
    return { ...server, another, moderator: server.client('moderator') }
  }

  test.each([
    ['a record, with nested ones and a cascade', (forum, acting) => forum.posts.delete('p', acting)],
    ['an item of a list', (forum) => forum.lanes[0].notes.pop()],
    ['a parent that has no rules', (forum) => forum.lanes.pop()],
    ['a record whose links gave the right to cut them', (forum) => forum.teams.delete('t')],
    ['a member of a guarded many-to-many link', (forum) => forum.users.delete('u')],
  ])('a device undoes and redoes the delete of %s', async (_, erase) => {
    const { url, document, errors, moderator } = await open(data, { validate: true })
    const forum = new Forum()
    const remote = syncRemote({ url, headers: { 'x-user': 'moderator' } })
    const saved = persist(forum, { name: document, storage: memoryStorage(), remote, onError() {} })
    onTestFinished(() => saved.dispose())
    await saved.sync.now()
    const history = createHistory(forum)
    erase(forum, { operator: { id: 'moderator' } })
    const deleted = getSnapshot(forum)
    for (const steps of [[], ['undo'], ['redo'], ['undo', 'redo', 'undo']]) {
      for (const step of steps) history[step]()
      await saved.sync.now()
      expect(saved.sync.rejected.flatMap(({ issues }) => issues)).toEqual([])
      expect(await moderator.read()).toEqual(steps.at(-1) === 'undo' ? data : deleted)
    }
    expect(errors).toEqual([])
  })

  test('nothing but the deleted record comes back, at its place, once, and for its deleter', async () => {
    const { moderator, client, document } = await open()
    expect(await moderator.attempt(remove('posts/p'))).toEqual([])
    const forgeries = [
      insert('posts/p', { ...post, text: 'Forged' }),
      insert('posts/p', { ...post, author: 'reader' }),
      insert('posts/p', { ...post, code: 'y' }),
      insert('posts/p', { ...post, later: true }),
      insert('posts/p', { ...post, replies: [{ author: 'reader', text: 'Forged' }] }),
      insert('posts/p', { ...post, replies: [{ ...post.replies[0], later: true }] }),
      insert('posts/p', { ...post, id: 'q' }),
      insert('posts/q', { ...post, id: 'q' }),
      insert('drafts/p', post),
    ]
    for (const forgery of forgeries) expect(await moderator.attempt(forgery)).not.toEqual([])
    expect(await moderator.attempt(insert('posts/p', post), insert('drafts/p', post))).not.toEqual([])
    expect(await client('moderator2').attempt(insert('posts/p', post))).not.toEqual([])
    const tombstones = (await dump(held.database, document)).snapshot.filter(({ part }) => part < 0)
    expect(tombstones.map(({ text }) => text.includes('Hello'))).toEqual([false])

    expect(await client('moderator').attempt(insert('posts/p', post))).toEqual([])
    expect(await client('writer').attempt(remove('posts/p'))).toEqual([])
    expect(await moderator.attempt(insert('posts/p', post))).not.toEqual([])
  })

  test('a rejected delete leaves no right behind', async () => {
    const { client } = await open()
    expect(await client('reader').attempt(remove('posts/p'))).toEqual(['posts.0: forbidden'])
    expect(await client('writer').attempt(remove('posts/p'))).toEqual([])
    expect(await client('reader').attempt(insert('posts/p', post))).not.toEqual([])
  })

  test('a record may come back with what its deleter could have edited, and no more', async () => {
    const { moderator, client } = await open()
    expect(await client('writer').attempt(set('lanes/l/notes/n/text', 'Unseen'))).toEqual([])
    expect(await moderator.attempt(remove('lanes/l/notes/n'))).toEqual([])
    expect(await moderator.attempt(insert('lanes/l/notes/n', { ...note, keeper: 'moderator' }))).not.toEqual(
      [],
    )
    expect(await moderator.attempt(insert('lanes/l/notes/n', note))).toEqual([])
  })

  test('a record follows a parent that has moved', async () => {
    const { moderator, client } = await open()
    expect(await moderator.attempt(remove('lanes/l/notes/n'))).toEqual([])
    expect(await client('writer').attempt(move('lanes/l', 'done/l'))).toEqual([])
    expect(await moderator.attempt(insert('done/l/notes/n', note))).toEqual([])
  })

  test('mending a link brings no other edit with it', async () => {
    const { moderator, client } = await open()
    const mend = [insert('teams/t', data.teams[0]), set('tasks/k/team', 't')]
    expect(await moderator.attempt(remove('teams/t'), set('tasks/k/team', null))).toEqual([])
    expect(await moderator.attempt(...mend, set('tasks/k/title', 'Mine'))).toEqual(['tasks.0: forbidden'])
    expect(await client('reader').attempt(...mend)).toEqual(['tasks.0: forbidden'])
    expect(await moderator.attempt(...mend)).toEqual([])
  })

  test('the right outlasts compaction and a restart, and is shared by servers', async () => {
    const { moderator, another, document } = await open(data, { compactAfter: 1 })
    const second = (await another()).client('moderator')
    expect(await second.attempt(set('teams/t/lead', 'writer'))).toEqual([])
    expect(await moderator.attempt(remove('posts/p'))).toEqual([])
    expect(await second.attempt(insert('posts/p', post))).toEqual([])
    expect(await (await another()).client('writer').attempt(remove('posts/p'))).toEqual([])
    expect(await moderator.attempt(insert('posts/p', post))).not.toEqual([])

    expect(await moderator.attempt(remove('lanes/l'))).toEqual([])
    for (const letter of 'abc') await moderator.push([set('teams/t/lead', letter.repeat(2000))])
    const { log } = await dump(held.database, document)
    expect(log.filter(({ changes }) => changes.includes('remove'))).toEqual([])
    expect(await (await another()).client('moderator').attempt(insert('lanes/l', data.lanes[0]))).toEqual([])
  })

  test('a migration ends the right', async () => {
    const { moderator, another } = await open()
    expect(await moderator.attempt(remove('posts/p'))).toEqual([])
    const migrated = await another({ version: 2, migrations: { 2() {} } })
    expect(await migrated.client('moderator').attempt(insert('posts/p', post))).not.toEqual([])
  })

  if (kind !== 'PostgreSQL') return
  test('10,000 later tombstones push one out', async () => {
    const votes = Array.from({ length: 10_000 }, (_, id) => ({ id: `${id}`, author: 'reader', post: null }))
    const { moderator, document } = await open({ ...data, votes })
    await moderator.push([remove('posts/p')])
    await moderator.push([set('votes', [])])
    expect((await dump(held.database, document)).snapshot.filter(({ part }) => part < 0)).toHaveLength(1)
    expect(await moderator.attempt(insert('posts/p', post))).not.toEqual([])
    expect(await moderator.attempt(insert('votes/0', votes[0]))).toEqual([])
  })
})
