import { collectionOf, createHistory, getErrors, getSnapshot, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, it, onTestFinished } from 'vitest'
import { ids, watch } from '../library.js'

class Account extends Store.with({
  id: types.id,
  email: types.str.unique,
  boss: types.objOf(() => Account).linkTo,
  staff: types.listOf(() => Account).linkedBy('boss'),
  profile: types.objOf(() => Profile).linkedBy('account').cascade,
  rooms: types.listOf(() => Room).linkedThru('members'),
}) {}
class Profile extends Store.with({ id: types.id, account: types.objOf(Account).linkTo.unique }) {}
class Room extends Store.with({ id: types.id, members: types.listOf(Account).linkedThru('rooms') }) {}
const collections = {
  accounts: collectionOf(Account),
  profiles: collectionOf(Profile),
  rooms: collectionOf(Room),
}
const Office = Store.with(collections)

async function open(storage, Class = Office) {
  const office = new Class()
  const saved = persist(office, { name: 'office', storage })
  onTestFinished(() => saved.dispose())
  await saved.ready
  return Object.assign(office, { saved })
}

function fill({ accounts, rooms }) {
  const clerk = accounts.add({
    id: 'clerk',
    boss: 'chief',
    profile: Profile.create({ id: 'card' }),
    rooms: ['lab'],
  })
  accounts.add({ id: 'chief' })
  rooms.add({ id: 'lab' })
  rooms.add({ id: 'hall', members: ['chief'] })
  clerk.rooms.push(rooms.get('hall'))
}

const linksOf = ({ accounts, profiles, rooms }) => ({
  accounts: Array.from(accounts, (each) => [
    each.boss?.id,
    ids(each.staff),
    each.profile?.id,
    ids(each.rooms).sort(),
  ]),
  profiles: Array.from(profiles, (each) => each.account?.id),
  rooms: Array.from(rooms, (each) => ids(each.members).sort()),
})
const FILLED = {
  accounts: [
    ['chief', [], 'card', ['hall', 'lab']],
    [undefined, ['clerk'], undefined, ['hall']],
  ],
  profiles: ['clerk'],
  rooms: [['clerk'], ['chief', 'clerk']],
}

it.each(['accounts profiles rooms', 'rooms profiles accounts', 'profiles accounts rooms'])(
  'every kind of link survives a reload in the order %s',
  async (order) => {
    const storage = memoryStorage()
    const first = await open(storage)
    fill(first)
    await first.saved.dispose()
    const Class = Store.with(Object.fromEntries(order.split(' ').map((name) => [name, collections[name]])))
    const second = await open(storage, Class)
    expect(getSnapshot(second)).toEqual(getSnapshot(first))
    expect([linksOf(first), linksOf(second), linksOf(new Class().fromJSON(JSON.stringify(first)))]).toEqual([
      FILLED,
      FILLED,
      FILLED,
    ])
  },
)

it('a delete and its undo reach another tab whole, where no rule runs again', async () => {
  const storage = memoryStorage()
  const [here, there] = [await open(storage), await open(storage)]
  fill(here)
  await expect.poll(() => linksOf(there)).toEqual(FILLED)
  const history = createHistory(here)
  const sizes = watch(() => [there.accounts.find().count(), there.profiles.size])
  here.accounts.delete('clerk')
  await expect.poll(() => linksOf(there).rooms).toEqual([[], ['chief']])
  history.undo()
  await expect.poll(() => linksOf(there)).toEqual(FILLED)
  expect(sizes).toEqual([
    [2, 1],
    [1, 0],
    [2, 1],
  ])
})

it('edits made at once in two tabs keep a clash, one copy of a link, and the id of a deleted record', async () => {
  const storage = memoryStorage()
  const tabs = [await open(storage), await open(storage)]
  const [here, there] = tabs
  fill(here)
  await expect.poll(() => linksOf(there)).toEqual(FILLED)
  for (const tab of tabs) {
    tab.accounts.add({ email: 'same@example.com' })
    tab.accounts.get('chief').rooms.push('lab')
  }
  here.rooms.delete('hall')
  there.accounts.get('chief').boss = 'clerk'
  here.accounts.delete('clerk')
  await Promise.all(tabs.map((tab) => tab.saved.flush()))
  await expect.poll(() => JSON.stringify(here) === JSON.stringify(there) && here.accounts.size).toBe(3)
  for (const tab of tabs) {
    const chief = tab.accounts.get('chief')
    expect(getErrors(tab).map(({ code }) => code)).toEqual(['unique', 'unique'])
    expect(getSnapshot(tab).rooms).toEqual([{ id: 'lab', members: ['chief'] }])
    expect([chief.boss, getSnapshot(chief).boss]).toEqual([null, 'clerk'])
  }
})
