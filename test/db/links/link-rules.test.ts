import { assign, collectionOf, createHistory, getSnapshot, Store, types } from 'statekeep'
import { expect, test } from 'vitest'

const plain = (type) => type
const readOnly = (type) => type.readOnly
const adminOnly = (type) => type.canWrite((_value, { operator }) => operator.id === 'admin')

const relations = {
  linkedBy: (onTeam, onTicket) => {
    class Team extends Store.with({
      id: types.id,
      tickets: onTeam(types.listOf(() => Ticket).linkedBy('teams')),
    }) {}
    class Ticket extends Store.with({ id: types.id, teams: onTicket(types.listOf(Team).linkTo) }) {}
    return { Team, Ticket }
  },
  linkedThru: (onTeam, onTicket) => {
    class Team extends Store.with({
      id: types.id,
      tickets: onTeam(types.listOf(() => Ticket).linkedThru('teams')),
    }) {}
    class Ticket extends Store.with({
      id: types.id,
      teams: onTicket(types.listOf(Team).linkedThru('tickets')),
    }) {}
    return { Team, Ticket }
  },
}

const cases = Object.keys(relations).flatMap((kind) => ['own', 'other'].map((side) => [kind, side]))

test.each(cases)('%s: a rule on the %s side holds for assign', (kind, side) => {
  const deskWith = (rule) => {
    const { Team, Ticket } = relations[kind](side === 'own' ? rule : plain, side === 'own' ? plain : rule)
    const Desk = Store.with({ teams: collectionOf(Team), tickets: collectionOf(Ticket) })
    const desk = new Desk().fromJSON({
      teams: [{ id: 'a' }],
      tickets: [{ id: '1', teams: ['a'] }, { id: '2' }],
    })
    return { desk, team: desk.teams.get('a') }
  }
  for (const rule of [readOnly, adminOnly]) {
    const { desk, team } = deskWith(rule)
    const before = getSnapshot(desk)
    for (const tickets of [[], ['1', '2']]) {
      expect(() => assign(team, { tickets }, { operator: { id: 'guest' } })).toThrow(
        expect.objectContaining({ code: 'forbidden' }),
      )
    }
    assign(team, { tickets: ['1'] })
    expect(getSnapshot(desk)).toEqual(before)
  }
  const { team } = deskWith(adminOnly)
  assign(team, { tickets: ['2'] }, { operator: { id: 'admin' } })
  expect(team.tickets.map(({ id }) => id)).toEqual(['2'])
})

test('an empty $or is refused', () => {
  const { items } = new (Store.with({ items: collectionOf(Store.with({ id: types.id })) }))()
  expect(() => items.find({ $or: [] })).toThrow(/needs at least one filter/)
})

test('refuses to add or link an instance of a subclass, which would reload as its base', () => {
  class Pet extends Store.with({ id: types.id }) {}
  class Dog extends Pet.with({ tricks: types.int }) {}
  const home = new (Store.with({ pets: collectionOf(Pet), best: types.objOf(Pet).linkTo }))()
  for (const write of [() => home.pets.add(new Dog()), () => (home.best = new Dog())]) {
    expect(write).toThrow('this Dog would come back from its JSON as Pet')
  }
  expect(home.toJSON()).toEqual({ pets: [], best: null })
})

test('deleting many records takes all their ids out of a list, and undo puts them back', () => {
  class Song extends Store.with({ id: types.id, lists: types.listOf(() => List).linkedBy('songs') }) {}
  class List extends Store.with({ id: types.id, songs: types.listOf(Song).linkTo }) {}
  const root = Store.with({ songs: collectionOf(Song), lists: collectionOf(List) }).create({
    songs: ['a', 'b', 'c'].map((id) => ({ id })),
    lists: [{ id: 'list', songs: ['c', 'late', 'b', 'a', 'c'] }],
  })
  const history = createHistory(root)
  const stored = () => root.toJSON().lists[0].songs
  root.songs.clear()
  expect(stored()).toEqual(['late'])
  history.undo()
  expect(stored()).toEqual(['c', 'late', 'b', 'a', 'c'])
})
