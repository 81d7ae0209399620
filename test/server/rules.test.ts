import { collectionOf, State, Store, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { dump, insert, move, remove, set, startServer, useDatabase } from './support.js'

const held = useDatabase('PostgreSQL')
const isAdmin = (_, { operator }) => operator.id === 'admin'
const ownsSelf = (_, { self, operator }) => self.owner === operator.id
const owns = (record, operator) => record.owner === operator.id
const fill = (path, value, more) => ({ ...set(path, value), op: 'fill', ...more })

/** Gives `as(user, ...changes)`, which answers with the issues, and checks that a rejection changes nothing. */
async function open(store, data, options = {}) {
  const server = await startServer({ store, database: held.database, ...options })
  expect(await server.client('admin').create(data)).toMatchObject({ status: 200 })
  const as = async (user, ...changes) => {
    const before = await dump(held.database, server.document)
    const issues = await server.client(user).attempt(...changes)
    if (issues.length > 0) expect(await dump(held.database, server.document)).toEqual(before)
    return issues
  }
  return { ...server, as }
}

describe('shape', () => {
  class Item extends Store.with({ id: types.id, count: types.int.min(0), due: types.datetime }) {}
  class Shelf extends Store.with({
    items: collectionOf(Item),
    list: State.byRefArray(Item),
    sizes: types.listOf(types.int),
  }) {}
  const data = { items: [{ id: 'a', count: 1 }], list: [], sizes: [] }

  test.each([
    ['text for a number', set('items/a/count', 'many'), 'items.0.count: type'],
    ['text that was assigned to a number', set('items/a/count', { $invalid: 'many' }), 'items.0.count: type'],
    ['a date that is none', set('items/a/due', 'soon'), 'items.0.due: type'],
    ['text for a collection', set('items', 'none'), 'items: type'],
    ['text for an array', set('list', 'none'), 'list: type'],
    ['a number for a record', insert('items/b', 5), 'items.1: type'],
    ['a bad field in a new record', insert('items/b', { id: 'b', count: [] }), 'items.1.count: type'],
    ['a bad item', insert('sizes/x', 'large'), 'sizes.0: type'],
  ])('%s is rejected', async (_, change, issue) => {
    const { as, client } = await open(Shelf, data)
    expect(await as('editor', change)).toEqual([issue])
    expect(await as('editor', set('items/a/count', 2))).toEqual([])
    expect(await client().read()).toEqual({ ...data, items: [{ id: 'a', count: 2 }] })
  })

  test('a second record with the same primary key is rejected', async () => {
    const { as } = await open(Shelf, data)
    expect(await as('editor', insert('items/other', { id: 'a', count: 9 }))).not.toEqual([])
    expect(await as('editor', insert('items/b', { id: 'b' }))).toEqual([])
    expect(await as('editor', set('items/b/id', 'a'))).not.toEqual([])
  })

  test("a new order of a map's keys is an edit of its field", async () => {
    const Table = Store.with({ widths: types.dictOf(types.int).canUpdate(isAdmin) })
    const { as, client } = await open(Table, { widths: { a: 1, b: 2 } })
    const reorder = { op: 'fill', path: [], value: {}, place: { path: ['widths', 'a'] } }
    expect(await as('editor', reorder)).toEqual(['widths: forbidden'])
    expect(await as('admin', reorder)).toEqual([])
    expect(Object.keys((await client().read()).widths)).toEqual(['b', 'a'])
  })

  test('a record cannot lose its primary key', async () => {
    const { as } = await open(Shelf, data)
    expect(await as('editor', remove('items/a/id'))).toEqual(['items.0.id: forbidden'])
    expect(await as('editor', set('items/a', { count: 2 }))).toEqual(['items.0.id: forbidden'])
  })

  test('a broken constraint, and an edit of a deleted record, pass', async () => {
    const { as } = await open(Shelf, data)
    expect(await as('editor', set('items/a/count', -1), set('items/gone/count', 1))).toEqual([])
  })

  test("a key that no field claims is kept, unless its class has extra: 'forbid'", async () => {
    class Exact extends Store.with({ id: types.id }) {
      static config = { extra: 'forbid' }
    }
    const { as, client } = await open(Store.with({ items: collectionOf(Exact) }), { items: [{ id: 'a' }] })
    expect(await as('editor', set('items/a/later', 1))).toEqual(['items.0.later: extra'])
    expect(await as('editor', insert('items/b', { id: 'b', later: 1 }))).toEqual(['items.1.later: extra'])
    expect(await as('editor', set('later', 1))).toEqual([])
    expect(await client().read()).toEqual({ items: [{ id: 'a' }], later: 1 })
  })

  test('a first state is held to the same shape', async () => {
    const { client } = await startServer({ store: Shelf, database: held.database })
    expect(await client().create({ items: 'none' })).toMatchObject({
      status: 422,
      error: { code: 'rejected', issues: [{ path: ['items'] }] },
    })
    expect(await client().read()).toBeUndefined()
  })
})

describe('field rules', () => {
  class Address extends Store.with({ city: types.str }) {}
  class Note extends Store.with({
    id: types.id,
    owner: types.str,
    author: types.str.fromOperator().readOnly,
    text: types.str.canUpdate(ownsSelf),
    rank: types.int.default(0).readOnly.alias('note_rank'),
    code: types.str.writeOnce,
    label: types.str.writeNonNull,
    pinned: types.bool.canWrite(isAdmin),
    address: types.objOf(Address).canUpdate(isAdmin),
    tags: types.listOf(types.str).canUpdate(isAdmin),
    scores: types.dictOf(types.int).canUpdate(isAdmin),
    createdAt: types.datetime.createdAt.readOnly,
    updatedAt: types.datetime.updatedAt.readOnly,
  }) {}
  class Notes extends Store.with({ notes: collectionOf(Note) }) {}
  const time = '2030-01-01T00:00:00.000Z'
  const note = {
    id: 'a',
    owner: 'editor',
    author: 'admin',
    note_rank: 0,
    code: 'x',
    label: 'x',
    address: { city: 'Oslo' },
    tags: [],
    scores: {},
    createdAt: time,
    updatedAt: time,
  }
  const start = () => open(Notes, { notes: [note] })

  test.each([
    ['readOnly', set('notes/a/note_rank', 1), 'rank'],
    ['writeOnce', set('notes/a/code', 'y'), 'code'],
    ['writeOnce, by removing the key', remove('notes/a/code'), 'code'],
    ['writeNonNull', set('notes/a/label', null), 'label'],
    ['canWrite', set('notes/a/pinned', true), 'pinned'],
    ['canWrite, by a fill', fill('notes/a/pinned', true), 'pinned'],
    ['a rule on a nested store', set('notes/a/address/city', 'Rome'), 'address'],
    ['a rule on a list', insert('notes/a/tags/x', 'x'), 'tags'],
    ['a rule on a dict', set('notes/a/scores/x', 1), 'scores'],
    ['a rule, by replacing the record', set('notes/a', { ...note, note_rank: 1 }), 'rank'],
    ['a rule, by inserting the record again', insert('notes/a', { ...note, note_rank: 1 }), 'rank'],
    [
      'a rule, by replacing the root',
      { op: 'set', path: [], value: { notes: [{ ...note, note_rank: 1 }] } },
      'rank',
    ],
  ])('breaking %s is rejected', async (_, change, field) => {
    const { as } = await start()
    expect(await as('editor', set('notes/a/text', 'fine'), change)).toEqual([`notes.0.${field}: forbidden`])
  })

  test("an aliased field is guarded under its property's name too", async () => {
    const { as } = await start()
    expect(await as('editor', set('notes/a/rank', 1), remove('notes/a/note_rank'))).toEqual([
      'notes.0.rank: forbidden',
    ])
  })

  test('permitted edits, repeated values and generated ones pass', async () => {
    const { as } = await start()
    expect(
      await as(
        'admin',
        set('notes/a/pinned', true),
        set('notes/a/address/city', 'Rome'),
        insert('notes/a/tags/x', 'x'),
      ),
    ).toEqual([])
    expect(
      await as(
        'editor',
        set('notes/a/text', 'x'),
        set('notes/a/code', 'x'),
        set('notes/a/updatedAt', '2031-01-01T00:00:00.000Z'),
      ),
    ).toEqual([])
    expect(
      await as(
        'editor',
        insert('notes/b', { id: 'b', author: 'editor', note_rank: 0, createdAt: time, updatedAt: time }),
      ),
    ).toEqual([])
    expect(await as('editor', set('notes/b/createdAt', '2020-01-01T00:00:00.000Z'))).toEqual([
      'notes.1.createdAt: forbidden',
    ])
  })

  test('a value generated while loading is stored once, by anyone who may write', async () => {
    const { as, client } = await open(Notes, { notes: [{ ...note, createdAt: undefined }] })
    expect(await as('guest', fill('notes/a/createdAt', time))).toEqual([])
    expect(await as('guest', fill('notes/a/createdAt', '2020-01-01T00:00:00.000Z'))).toEqual([])
    expect((await client().read()).notes[0].createdAt).toBe(time)
  })

  test('a new record is held to its rules', async () => {
    const { as, client } = await start()
    const forged = { id: 'b', author: 'admin', note_rank: 5, pinned: true }
    const issues = ['author', 'rank', 'pinned'].map((field) => `notes.1.${field}: forbidden`)
    expect(await as('editor', insert('notes/b', forged))).toEqual(issues)
    const first = await client('editor', { document: 'forged' }).create({ notes: [forged] })
    expect(first.error.issues.map(({ path }) => path.at(-1))).toEqual(['author', 'rank', 'pinned'])
  })

  test('a change set cannot grant itself a permission', async () => {
    const { as } = await start()
    expect(await as('guest', set('notes/a/owner', 'guest'), set('notes/a/text', 'x'))).toEqual([
      'notes.0.text: forbidden',
    ])
    expect(await as('editor', set('notes/a/owner', 'guest'), set('notes/a/text', 'x'))).toEqual([])
  })
})

describe('record rules', () => {
  class Step extends Store.with({ text: types.str }) {}
  class Card extends Store.with({
    id: types.id,
    owner: types.str,
    text: types.str,
    steps: types.listOf(Step),
  }) {
    static config = {
      canCreate: (card, operator) => owns(card, operator) || operator.id === 'admin',
      canUpdate: owns,
      canDelete: owns,
    }
  }
  class Lane extends Store.with({ id: types.id, cards: types.listOf(Card) }) {}
  class Wall extends Store.with({
    title: types.str,
    lanes: collectionOf(Lane),
    updatedAt: types.datetime.updatedAt,
  }) {
    static config = { canUpdate: (_, operator) => operator.id === 'admin' }
  }
  const card = (id, owner) => ({ id, owner, text: '', steps: [] })
  const start = () =>
    open(Wall, {
      lanes: [
        { id: 'todo', cards: [card('a', 'editor')] },
        { id: 'done', cards: [] },
      ],
    })
  const a = 'lanes/todo/cards/a'

  test.each([
    ['updating a record', [set(`${a}/text`, 'x')]],
    ['updating something inside it', [insert(`${a}/steps/x`, { text: 'x' })]],
    ['adding a key that no field claims', [set(`${a}/later`, true)]],
    ['deleting it', [remove(a)]],
    ['deleting its parent', [remove('lanes/todo')]],
    ['moving it', [move(a, 'lanes/done/cards/a')]],
    ['moving it out of a deleted parent', [move(a, 'lanes/done/cards/a'), remove('lanes/todo')]],
    [
      'moving it into a new parent',
      [insert('lanes/new', { id: 'new', cards: [] }), move(a, 'lanes/new/cards/a')],
    ],
    ['removing and adding it', [remove(a), insert(a, card('a', 'guest'))]],
  ])('%s is for the owner alone', async (_, changes) => {
    const { as, errors } = await start()
    expect(await as('guest', ...changes)).toEqual(['lanes.0.cards.0: forbidden'])
    expect(await as('editor', ...changes)).toEqual([])
    expect(errors).toEqual([])
  })

  test('taking a record over does not make it deletable in the same change set', async () => {
    const { as } = await start()
    expect(await as('guest', set(`${a}/owner`, 'guest'), remove(a))).toEqual(['lanes.0.cards.0: forbidden'])
  })

  test('canCreate holds at any depth', async () => {
    const { as } = await start()
    expect(await as('guest', insert('lanes/new', { id: 'new', cards: [card('b', 'editor')] }))).toEqual([
      'lanes.2.cards.0: forbidden',
    ])
    expect(await as('guest', insert('lanes/new', { id: 'new', cards: [card('b', 'guest')] }))).toEqual([])
  })

  test("a store's rule covers its own fields, and not the records of its collections", async () => {
    const { as } = await start()
    const stamp = set('updatedAt', '2030-01-01T00:00:00.000Z')
    expect(await as('editor', set('title', 'x'))).toEqual([': forbidden'])
    expect(await as('editor', stamp)).toEqual([': forbidden'])
    expect(await as('editor', set(`${a}/text`, 'x'), stamp)).toEqual([])
  })

  test('without an operator a rule refuses', async () => {
    const { document } = await start()
    const authorize = () => ({ canWrite: true })
    const { client } = await startServer({ store: Wall, database: held.database, authorize }, document)
    expect(await client().attempt(remove(a))).toEqual(['lanes.0.cards.0: forbidden'])
  })

  test('a rule that follows a link sees the record in its place', async () => {
    class Team extends Store.with({ id: types.id, lead: types.str }) {}
    class Goal extends Store.with({ id: types.id, team: types.objOf(() => Team).linkTo }) {
      static config = { canDelete: (goal, operator) => goal.team.lead === operator.id }
    }
    class Company extends Store.with({ teams: collectionOf(Team), goals: collectionOf(Goal) }) {}
    const goals = [
      { id: 'a', team: 'web' },
      { id: 'orphan', team: null },
    ]
    const { as, errors } = await open(Company, { teams: [{ id: 'web', lead: 'editor' }], goals })
    expect(await as('guest', set('teams/web/lead', 'guest'), remove('goals/a'))).toEqual([
      'goals.0: forbidden',
    ])
    expect(await as('editor', remove('goals/a'))).toEqual([])
    // A rule that throws rejects, so the queue behind it goes on.
    expect(await as('editor', remove('goals/orphan'))).toEqual([': forbidden'])
    expect(errors).toMatchObject([{ name: 'TypeError' }])
  })
})

describe('unique indexes', () => {
  const fields = {
    id: types.id,
    name: types.str,
    row: types.int.compoundUnique('seat'),
    seat: types.int.compoundUnique('seat'),
  }
  class Member extends Store.with({ ...fields, email: types.str.unique }) {}
  class Club extends Store.with({ members: collectionOf(Member) }) {}
  const members = [
    { id: 'a', email: 'a@example.com', row: 1, seat: 1 },
    { id: 'b', email: 'b@example.com', row: 1, seat: 2 },
  ]

  test('a clash is rejected, and a swap is not', async () => {
    const { as } = await open(Club, { members })
    expect(await as('editor', insert('members/c', { id: 'c', email: 'a@example.com' }))).toEqual([
      'members.2.email: unique',
    ])
    expect(await as('editor', set('members/a/email', 'b@example.com'))).toEqual(['members.0.email: unique'])
    expect(await as('editor', set('members/b/seat', 1))).toEqual([
      expect.stringMatching(/^members\.1\.\w+: unique/),
    ])
    expect(await as('editor', set('members/a/seat', 2), set('members/b/seat', 1))).toEqual([])
    expect(
      await as('editor', remove('members/a'), insert('members/c', { id: 'c', email: 'a@example.com' })),
    ).toEqual([])
  })

  test('of two servers that are offered one value, one takes it', async () => {
    const { as, document } = await open(Club, { members })
    const second = await startServer({ store: Club, database: held.database }, document)
    expect(await second.client().attempt(insert('members/c', { id: 'c', email: 'c@example.com' }))).toEqual(
      [],
    )
    expect(await as('editor', insert('members/d', { id: 'd', email: 'c@example.com' }))).toEqual([
      'members.3.email: unique',
    ])
  })

  test('a clash from before the index blocks no other edit, and no first state may have one', async () => {
    const Loose = Store.with({ members: collectionOf(Store.with({ ...fields, email: types.str })) })
    const clashing = members.map((member) => ({ ...member, email: 'same@example.com' }))
    const { document } = await open(Loose, { members: clashing })
    const { client } = await startServer({ store: Club, database: held.database, validate: true }, document)
    expect(await client().attempt(set('members/a/name', 'Treasurer'))).toEqual([])
    expect(await client().attempt({ ...insert('members/c', { id: 'c' }), after: null })).toEqual([])
    expect((await client('editor', { document: 'clashing' }).create({ members: clashing })).status).toBe(422)
  })
})

describe('validate: true', () => {
  class Trip extends Store.with({
    id: types.id,
    name: types.str.required,
    from: types.int.min(0),
    to: types.int,
    budget: types.bigint.max(10n),
    stops: types.listOf(types.str.minLength(2)).maxLength(1),
  }) {
    static config = { validators: [(trip) => trip.from <= trip.to || 'ends before it starts'] }
  }
  class Plan extends Store.with({ trips: collectionOf(Trip) }) {}
  const trip = { id: 'a', name: 'Fair', from: 1, to: 2, stops: [] }

  test.each([
    ['a field', [set('trips/a/from', -1)], 'trips.0.from: min'],
    ['a field whose limit JSON cannot carry', [set('trips/a/budget', '11')], 'trips.0.budget: max'],
    ['a required field', [remove('trips/a/name')], 'trips.0.name: required'],
    ['a new record', [insert('trips/b', { ...trip, id: 'b', name: null })], 'trips.1.name: required'],
    ['an item', [insert('trips/a/stops/x', 'x')], 'trips.0.stops.0: minLength'],
    [
      'a list',
      [insert('trips/a/stops/x', 'xx'), insert('trips/a/stops/y', 'yy')],
      'trips.0.stops: maxLength',
    ],
    ['a whole store', [set('trips/a/to', 0)], 'trips.0: validate'],
  ])('making %s invalid is rejected, and only with the option', async (_, changes, issue) => {
    expect(await (await open(Plan, { trips: [trip] }, { validate: true })).as('editor', ...changes)).toEqual([
      issue,
    ])
    expect(await (await open(Plan, { trips: [trip] })).as('editor', ...changes)).toEqual([])
  })

  test('what was invalid already blocks no other edit', async () => {
    const { document } = await open(Plan, { trips: [{ ...trip, name: null }] })
    const { client } = await startServer({ store: Plan, database: held.database, validate: true }, document)
    expect(await client().attempt(set('trips/a/to', 5))).toEqual([])
    expect(await client().attempt(set('trips/a/from', -1))).toEqual(['trips.0.from: min'])
  })

  test('a rejection has at most 100 issues', async () => {
    const { as } = await open(Plan, { trips: [] }, { validate: true })
    const changes = Array.from({ length: 300 }, (_, id) => insert(`trips/${id}`, { id: `${id}` }))
    expect(await as('editor', ...changes)).toHaveLength(100)
  })
})

test('a class with a private field is rejected when a custom ref brings it in', async () => {
  class Login extends Store.with({ secret: types.str.writeOnly }) {}
  const { as } = await open(Store.with({ thing: State.byCustomRef(() => Login) }), { thing: null })
  expect(await as('editor', set('thing', { secret: 'x' }))).toEqual(['thing: forbidden'])
})

test('the server leaves expired records to the devices', async () => {
  class Session extends Store.with({ id: types.id, at: types.datetime }) {
    static config = { indexes: [{ fields: ['at'], expireAfterSeconds: 0 }] }
  }
  const sessions = [{ id: 'a', at: '2000-01-01T00:00:00.000Z' }]
  const { as, client } = await open(Store.with({ sessions: collectionOf(Session) }), { sessions })
  await new Promise((resolve) => setTimeout(resolve, 50))
  expect(await as('editor', set('sessions/a/at', []))).toEqual(['sessions.0.at: type'])
  expect(await client().read()).toEqual({ sessions })
})

test('a rule on the side of a many-to-many link that stores nothing holds too', async () => {
  class Group extends Store.with({
    id: types.id,
    members: types
      .listOf(() => User)
      .linkedThru('groups')
      .canUpdate(isAdmin),
  }) {}
  class User extends Store.with({ id: types.id, groups: types.listOf(Group).linkedThru('members') }) {}
  const Org = Store.with({ groups: collectionOf(Group), users: collectionOf(User) })
  const users = [
    { id: 'in', groups: ['g'] },
    { id: 'out', groups: [] },
  ]
  const { as } = await open(Org, { groups: [{ id: 'g' }], users })
  const join = insert('users/out/groups/x', 'g')
  expect(await as('editor', join)).toEqual(['users.1.groups: forbidden'])
  expect(await as('editor', set('users/in/groups', []))).toEqual(['users.0.groups: forbidden'])
  expect(await as('editor', insert('users/new', { id: 'new', groups: ['g'] }))).toEqual([
    'users.2.groups: forbidden',
  ])
  expect(await as('editor', insert('users/new', { id: 'new', groups: [] }))).toEqual([])
  expect(await as('admin', join)).toEqual([])
  expect(
    await as('editor', set('users/in/groups', []), set('users/out/groups', []), remove('groups/g')),
  ).toEqual([])
})
