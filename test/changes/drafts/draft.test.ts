import { autorun, runInAction } from 'mobx'
import {
  assign,
  createDraft,
  createHistory,
  getSnapshot,
  onPatch,
  State,
  Store,
  types,
  update,
} from 'statekeep'
import { expect, test, vi } from 'vitest'
import { editAtRandom, plain, seeded, startingTree } from '../random-edits.js'

const saved = vi.fn()
class Address extends Store.with({ city: types.str, zip: types.str.length(4) }) {}
class Phone extends Store.with({ number: types.str.digit }) {}
class Person extends Store.with({
  id: types.id,
  name: types.str.trim.required.onSave(() => saved()),
  age: types.int.min(0),
  role: types.str.canWrite((_value, { operator }) => operator?.id === 'admin'),
  updatedAt: types.datetime.readOnly.updatedAt,
  home: types.objOf(Address),
  phones: types.listOf(Phone),
  tags: types.listOf(types.str),
  scores: types.dictOf(types.int),
  look: State.byVal,
  path: State.byCustomVal({ parse: (text) => text.split('/'), serialize: (parts) => parts.join('/') }, ''),
}) {}

function setUp() {
  const person = new Person().fromJSON({
    name: 'First',
    home: { city: 'Oslo', zip: '0150' },
    phones: [{ number: '1' }, { number: '2' }],
    tags: ['a'],
    look: { x: 0, y: 0 },
  })
  return { person, draft: createDraft(person) }
}

test('a commit gives the store the state of the draft, whatever was done to it', () => {
  for (const seed of [...Array(100).keys(), 400]) {
    const random = seeded(seed)
    const root = startingTree()
    const draft = createDraft(root)
    for (let round = 0; round < 3; round++) {
      const before = plain(root)
      for (let step = random(6); step >= 0; step--) editAtRandom(draft.value, random)
      const wanted = plain(draft.value)
      expect(plain(root)).toEqual(before)
      draft.commit()
      expect(plain(root), `seed ${seed}`).toEqual(wanted)
      expect([plain(draft.value), draft.isModified]).toEqual([wanted, false])
    }
  }
})

test('modifiedFields follows the edits, back to none', () => {
  const { draft } = setUp()
  const seen = []
  autorun(() => seen.push(draft.modifiedFields.join()))
  draft.value.home.city = 'Bergen'
  draft.value.name = 'Second'
  draft.value.name = 'Third'
  draft.value.home.city = 'Oslo'
  draft.reset()
  expect(seen).toEqual(['', 'home', 'name,home', 'name', ''])
  expect([draft.value.name, draft.isModified]).toEqual(['First', false])
})

test('a commit writes only what the draft changed, into the same instances', () => {
  const { person, draft } = setUp()
  const [home, phone] = [person.home, person.phones[1]]
  draft.value.name = '  Second '
  draft.value.home.city = 'Bergen'
  draft.value.phones[1].number = '22'
  draft.value.phones.push({ number: '3' })
  draft.value.tags.push('mine')
  draft.value.scores.set('mine', 1)
  draft.value.path = ['a', 'b']
  update(draft.value, 'look', (look) => void (look.x = 1))
  runInAction(() => {
    Object.assign(person, { age: 30, look: { x: 0, y: 2 } })
    person.home.zip = '5003'
    person.phones.shift()
    person.tags.unshift('theirs')
    person.scores.set('theirs', 2)
  })
  draft.commit()
  expect(person.toJSON({ omit: ['id', 'updatedAt', 'role'] })).toEqual({
    name: 'Second',
    age: 30,
    home: { city: 'Bergen', zip: '5003' },
    phones: [{ number: '22' }, { number: '3' }],
    tags: ['theirs', 'a', 'mine'],
    scores: { mine: 1, theirs: 2 },
    look: { x: 1, y: 2 },
    path: 'a/b',
  })
  expect(person.home).toBe(home)
  expect(person.phones[0]).toBe(phone)
  expect(getSnapshot(draft.value)).toEqual(getSnapshot(person))
})

test('a commit is one change set and one save; editing the draft is none', () => {
  const { person, draft } = setUp()
  const history = createHistory(person)
  const heard = vi.fn()
  onPatch(person, heard)
  saved.mockClear()
  draft.commit()
  draft.value.name = 'Second'
  draft.value.age = 3
  expect([heard.mock.calls.length, saved.mock.calls.length, draft.modifiedFields]).toEqual([
    0,
    0,
    ['name', 'age'],
  ])
  draft.commit()
  expect([heard.mock.calls.length, saved.mock.calls.length]).toEqual([1, 1])
  history.undo()
  expect([person.name, person.age]).toEqual(['First', null])
})

test('a failed commit names every issue, and leaves both sides as they were', () => {
  const { person, draft } = setUp()
  const before = getSnapshot(person)
  runInAction(() => {
    Object.assign(draft.value, { name: 'Second', age: -1, role: 'boss' })
    draft.value.home.zip = '1'
    draft.value.phones[0].number = 'x'
    draft.value.phones.push({ number: 'y' })
  })
  let issues
  try {
    draft.commit()
  } catch (error) {
    issues = error.issues.map(({ path, code }) => `${path.join('.')} ${code}`)
  }
  expect(issues.sort()).toEqual([
    'age min',
    'home.zip length',
    'phones.0.number digit',
    'phones.2.number digit',
    'role forbidden',
  ])
  expect(getSnapshot(person)).toBe(before)
  expect([draft.value.age, draft.isModified]).toEqual([-1, true])
})

test('the operator is passed on, and a commit inside an action sees its writes', () => {
  const { person, draft } = setUp()
  runInAction(() => {
    draft.value.role = 'boss'
    draft.commit({ operator: { id: 'admin' } })
  })
  expect(person.role).toBe('boss')
})

test('an item that is edited between being taken out and put back is committed', () => {
  const { person, draft } = setUp()
  const original = person.phones[0]
  const phone = draft.value.phones.shift()
  phone.number = '11'
  draft.value.phones.push(phone)
  draft.commit()
  expect(person.phones.map(({ number }) => number)).toEqual(['2', '11'])
  expect(person.phones[1]).toBe(original)
})

test('a transformer runs once on each value, however it got into the draft', () => {
  const cents = types.int.max(50).mul(100)
  class Prices extends Store.with({
    plain: cents,
    assigned: cents,
    list: types.listOf(cents).append(1),
    table: types.dictOf(cents),
    pair: types.tuple([cents, cents]),
  }) {}
  const prices = Prices.create({ list: [3], table: { old: 1 } })
  const draft = createDraft(prices)
  const before = [...prices.list]
  draft.value.plain = 2
  draft.value.pair = [1, 2]
  draft.value.list.push(2)
  draft.value.table.set('plain', 2)
  assign(draft.value, { assigned: 3, table: { assigned: 3 } })
  draft.commit()
  expect(prices.toJSON()).toEqual({
    plain: 200,
    assigned: 300,
    list: [...before, 200],
    table: { old: 100, plain: 200, assigned: 300 },
    pair: [100, 200],
  })
  draft.value.plain = 51
  expect(() => draft.commit()).toThrow(/plain: must be at most 50/)
})

test('an edit follows a store that the original has moved meanwhile', () => {
  class Desk extends Store.with({
    inbox: types.listOf(Phone),
    pinned: types.dictOf(Phone),
    top: types.objOf(Phone),
  }) {}
  const desk = new Desk().fromJSON({ inbox: [{}], pinned: { a: {} }, top: {} })
  const draft = createDraft(desk)
  const { inbox, pinned, top } = draft.value
  for (const [at, phone] of [inbox[0], pinned.get('a'), top].entries()) phone.number = String(at)
  runInAction(() => {
    const [first, second, third] = [desk.inbox.pop(), desk.pinned.get('a'), desk.top]
    desk.top = first
    desk.pinned.delete('a')
    desk.inbox.push(second, third)
  })
  draft.commit()
  expect(desk.toJSON()).toEqual({
    inbox: [{ number: '1' }, { number: '2' }],
    pinned: {},
    top: { number: '0' },
  })
})

test('a commit to a record that has been deleted fails, and keeps the draft', () => {
  const { person } = setUp()
  const draft = createDraft(person.phones[0])
  draft.value.number = '9'
  person.phones.shift()
  expect(() => draft.commit()).toThrow(expect.objectContaining({ code: 'notFound' }))
  expect(draft.value.number).toBe('9')
})
