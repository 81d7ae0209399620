import type { Meta, StoryObj } from '@storybook/react-vite'
import { collectionOf, Store, types } from 'statekeep'
import { crudRemote, keyOf } from 'statekeep/crud'
import { memoryStorage, type Persistence } from 'statekeep/persist'
import { Observer, observer, useField, useLocalStore } from 'statekeep/react'
import { userEvent } from 'storybook/test'
import { Lesson, Panel } from '../support/layout.js'
import { fill, holds, panel, press, shows, tick } from '../support/play.js'
import { AppWindow } from './app-window.js'
import { OnlineSwitch } from './devices.js'
import { createRestApi } from './rest-api.js'

export default { title: 'Persistence/A REST API' } satisfies Meta

class Issue extends Store.with({ id: types.id, title: types.str }) {}
class Tracker extends Store.with({ issues: collectionOf(Issue) }) {}

const createTracker = () => new Tracker()

/** A device with a network that can be cut, and the API behind it. */
function createDevice() {
  const api = createRestApi()
  let isOnline = true
  const remote = crudRemote({
    url: '/',
    resources: { issues: '/issues' },
    fetch: (input, init) =>
      isOnline ? api.handle(new Request(input, init)) : Promise.reject(new TypeError('Offline')),
  })
  return {
    title: 'App',
    api,
    options: { name: 'tracker', storage: memoryStorage(), remote },
    setOnline(online: boolean, saved: Persistence) {
      isOnline = online
      // The status line shows a failure.
      saved.sync?.now().catch(() => {})
    },
  }
}

type Remote = ReturnType<typeof createDevice>['options']['remote']

const IssueRow = observer(({ issue, label, remote }: { issue: Issue; label: string; remote: Remote }) => {
  const state = remote.stateOf(issue)
  const [refusal] = remote.issuesOf(issue)
  return (
    <div className="row">
      <input aria-label={label} {...useField(issue, 'title').props} />
      <span>{state === 'synced' ? `#${issue.id}` : state}</span>
      {refusal && <span role="alert">{refusal.message}</span>}
    </div>
  )
})

const Issues = observer(({ tracker, remote }: { tracker: Tracker; remote: Remote }) => (
  <>
    {tracker.issues.records.map((issue, index) => (
      <IssueRow key={keyOf(issue)} issue={issue} label={`Issue ${index + 1}`} remote={remote} />
    ))}
    <button onClick={() => tracker.issues.add({ title: 'Untitled' })}>Add</button>
  </>
))

export const OfflineFirst: StoryObj = {
  render: function Story() {
    const device = useLocalStore(createDevice)
    return (
      <Lesson
        title="An existing REST API"
        about="Go offline, add and edit issues, and reload. Back online, each record's edits go as one request, and a new record takes the server's id. The API refuses an empty title."
        code="persist(tracker, { name, remote: crudRemote({ url, resources: { issues: '/issues' } }) })"
      >
        <AppWindow title={device.title} create={createTracker} options={device.options}>
          {(tracker, saved) => (
            <>
              <OnlineSwitch device={device} saved={saved} />
              <Issues tracker={tracker} remote={device.options.remote} />
            </>
          )}
        </AppWindow>
        <Panel title="Writes that reached the API">
          <Observer>{() => <pre>{device.api.writes.join('\n') || 'None yet'}</pre>}</Observer>
        </Panel>
      </Lesson>
    )
  },
  async play() {
    await shows('App', '#1')
    await tick('Online', 'App')
    await press('Add', 'App')
    await fill('Issue 2', 'Crash', 'App')
    await fill('Issue 2', 'Crash on start', 'App')
    await userEvent.clear(panel('App').getByLabelText('Issue 1'))
    await press('Reload', 'App')
    await shows('App', 'Load 2: saved')

    await tick('Online', 'App')
    await shows('App', '#2')
    await shows('App', 'Give it a title')
    await holds('App', 'Issue 1', 'Fix the pricing table')
    await shows('Writes that reached the API', 'POST /issues {"title":"Crash on start"}')
  },
}
