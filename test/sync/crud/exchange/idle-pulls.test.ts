import { collectionOf, Store, types } from 'statekeep'
import { expect, onTestFinished, test, vi } from 'vitest'
import { RecordIntake } from '../../../../src/sync/crud/settling/intake.js'
import { Profile, ScriptedApi } from '../scripted-api.js'

class Issue extends Store.with({ id: types.id, title: types.str }) {}
class Tracker extends Store.with({ issues: collectionOf(Issue) }) {}

/** A tab whose last pulls have changed nothing. */
async function idleTab() {
  const api = await ScriptedApi.start({ issues: [{ id: 1, title: 'First' }] })
  const profile = new Profile(api, Tracker, { resources: { issues: '/issues' } })
  const tab = await profile.join()
  await tab.sync.now()
  await tab.sync.now()
  return { api, profile, ...tab, titles: () => tab.app.issues.records.map((issue) => issue.title) }
}

test('a pull that repeats an idle one reads no record, and one that differs does', async () => {
  const { api, sync, titles } = await idleTab()
  const take = vi.spyOn(RecordIntake.prototype, 'take')
  onTestFinished(() => take.mockRestore())
  await sync.now()
  expect(take).not.toHaveBeenCalled()
  api.tables.issues[0].title = 'Renamed'
  await sync.now()
  expect(titles()).toEqual(['Renamed'])
})

test.each([
  ['a pushed edit', (remote) => remote.receive('issues', { id: 1, title: 'Pushed' })],
  ['a pushed record', (remote) => remote.receive('issues', { id: 2, title: 'Pushed' })],
  ['a pushed delete', (remote) => remote.receiveDelete('issues', 1)],
])('the same answer counts again after %s in another tab', async (_, push) => {
  const { profile, sync, titles } = await idleTab()
  await push(profile.open().remote)
  await expect.poll(titles).not.toEqual(['First'])
  await sync.now()
  expect(titles()).toEqual(['First'])
})

test('the same answer counts again after an edit that someone has taken back', async () => {
  const { api, app, sync, titles } = await idleTab()
  app.issues.get(1).title = 'Edited'
  await sync.now()
  api.tables.issues[0].title = 'First'
  await sync.now()
  expect(titles()).toEqual(['First'])
})

test('a record that the pages lack is asked for at each pull, until it is gone', async () => {
  const { api, sync, titles } = await idleTab()
  api.script = ({ path }, serve) => {
    if (path === '/issues') return { status: 200, body: [], headers: { link: '<?page=2>; rel="next"' } }
    return path.includes('page=2') ? { status: 200, body: [] } : serve()
  }
  await sync.now()
  await sync.now()
  expect(titles()).toEqual(['First'])
  api.tables.issues = []
  await sync.now()
  expect(titles()).toEqual([])
})
