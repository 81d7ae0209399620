import { collectionOf, createHistory, getSnapshot, Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { ids, thrown } from '../library.js'

function makeDrive(rule) {
  class File extends Store.with({ id: types.id }) {}
  class Entry extends Store.with({ id: types.id, file: types.objOf(File).linkTo[rule] }) {}
  class Folder extends Store.with({
    id: types.id,
    entries: collectionOf(Entry),
    folders: collectionOf(() => Folder),
  }) {}
  return Store.with({ files: collectionOf(File), folders: collectionOf(Folder) }).create({
    files: [{ id: 'deep' }, { id: 'other' }],
    folders: [{ id: 'top', folders: [{ id: 'inner', entries: [{ id: 'entry', file: 'deep' }] }] }],
  })
}

it('cascades from the records inside a deleted record, which stays whole', () => {
  const drive = makeDrive('cascade')
  const before = getSnapshot(drive)
  const history = createHistory(drive)
  const top = drive.folders.get('top')
  drive.folders.delete(top)
  expect([ids(drive.files), getSnapshot(top)]).toEqual([['other'], before.folders[0]])
  history.undo()
  expect(getSnapshot(drive)).toEqual(before)
})

it('lets a record inside deny the delete of its owner', () => {
  const drive = makeDrive('deny')
  expect([thrown(() => drive.folders.clear()).code, drive.folders.size]).toEqual(['denied', 1])
})

it('refuses a linkedBy whose records are spread over many collections', () => {
  class User extends Store.with({ id: types.id, tasks: types.listOf(() => Task).linkedBy('user').deny }) {}
  class Task extends Store.with({ id: types.id, user: types.objOf(User).linkTo }) {}
  class Project extends Store.with({ id: types.id, tasks: collectionOf(Task) }) {}
  const root = Store.with({ users: collectionOf(User), projects: collectionOf(Project) }).create({
    users: [{ id: 'u' }],
    projects: [{ id: 'p', tasks: [{ id: 't', user: 'u' }] }],
  })
  const { user } = root.projects.get('p').tasks.get('t')
  for (const use of [() => user.tasks, () => root.users.delete(user)]) {
    expect(use).toThrow('User.tasks: linkedBy needs one collection of Task')
  }
  expect(ids(root.users)).toEqual(['u'])
})

it('reads a linkedBy as empty while the store with its one collection is missing', () => {
  class User extends Store.with({ id: types.id, tasks: types.listOf(() => Task).linkedBy('user') }) {}
  class Task extends Store.with({ id: types.id, user: types.objOf(User).linkTo }) {}
  const Root = Store.with({
    users: collectionOf(User),
    open: types.objOf(Store.with({ tasks: collectionOf(Task) })),
  })
  expect(ids(new Root().users.add({}).tasks)).toEqual([])
})
