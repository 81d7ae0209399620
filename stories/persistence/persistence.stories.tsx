import type { Meta, StoryObj } from '@storybook/react-vite'
import { useState } from 'react'
import { Store, types } from 'statekeep'
import { memoryStorage, persist, type PersistOptions } from 'statekeep/persist'
import { Observer, useLocalStore } from 'statekeep/react'
import { ChecklistEditor, sampleChecklist } from '../support/checklist.js'
import { Lesson, Panel } from '../support/layout.js'
import { addItem, fill, lists, press, shows, tick } from '../support/play.js'
import { AppWindow } from './app-window.js'
import { createDevices, OnlineSwitch } from './devices.js'

export default { title: 'Persistence' } satisfies Meta

const sample = ['Book the room', 'Send the agenda']
const inIndexedDB = { name: 'statekeep-stories' }

export const TwoTabs: StoryObj = {
  async beforeEach() {
    const saved = persist(sampleChecklist(), inIndexedDB)
    await saved.ready
    await saved.import(await sampleBackup())
    await saved.dispose()
  },
  render: () => (
    <Lesson
      title="Two tabs"
      about="Each panel has its own store on this browser's IndexedDB. They follow each other, and keep their state through a reload."
      code="const saved = persist(list, { name: 'statekeep-stories' })"
    >
      {['First tab', 'Second tab'].map((title) => (
        <AppWindow key={title} title={title} create={sampleChecklist} options={inIndexedDB}>
          {(list) => <ChecklistEditor list={list} />}
        </AppWindow>
      ))}
    </Lesson>
  ),
  async play() {
    await addItem('Order lunch', 'First tab')
    await lists('Second tab', [...sample, 'Order lunch'])
    await press('Remove Book the room', 'Second tab')
    await press('Reload', 'First tab')
    await shows('First tab', 'Load 2: saved')
    await lists('First tab', ['Send the agenda', 'Order lunch'])
  },
}

/** A backup of the sample, so that the story starts the same every time. */
async function sampleBackup(): Promise<string> {
  const saved = persist(sampleChecklist(), { name: 'sample', storage: memoryStorage() })
  await saved.ready
  const backup = await saved.export()
  await saved.dispose()
  return backup
}

class OldNote extends Store.with({ tags: types.str.default('work,urgent') }) {}
class Note extends Store.with({ tags: types.listOf(types.str) }) {}
const createOldNote = () => new OldNote()
const createNote = () => new Note()

function versionsOfOneApp(): Record<'old' | 'next', PersistOptions> {
  const old = { name: 'note', storage: memoryStorage() }
  return {
    old,
    next: {
      ...old,
      version: 2,
      migrations: { 2: (draft) => void (draft.tags = String(draft.tags).split(',')) },
    },
  }
}

export const Migrations: StoryObj = {
  render: function Story() {
    const { old, next } = useLocalStore(versionsOfOneApp)
    const [isDeployed, setDeployed] = useState(false)
    return (
      <Lesson
        title="Migrations"
        about="Version 1 keeps tags as text, version 2 as a list. The new code migrates the stored data once, and the old tab becomes outdated."
        code="persist(note, { name: 'note', version: 2, migrations: { 2: (draft) => { draft.tags = draft.tags.split(',') } } })"
      >
        <AppWindow title="Version 1" create={createOldNote} options={old}>
          {(note) => (
            <Observer>
              {() => (
                <input
                  aria-label="Tags"
                  value={note.tags ?? ''}
                  onChange={(event) => (note.tags = event.target.value)}
                />
              )}
            </Observer>
          )}
        </AppWindow>
        {isDeployed ? (
          <AppWindow title="Version 2" create={createNote} options={next}>
            {(note) => <Observer>{() => <pre>{JSON.stringify(note)}</pre>}</Observer>}
          </AppWindow>
        ) : (
          <Panel title="Version 2">
            <button onClick={() => setDeployed(true)}>Open the new version</button>
          </Panel>
        )}
      </Lesson>
    )
  },
  async play() {
    await shows('Version 1', 'saved')
    await fill('Tags', 'home,garden,spring')
    await press('Open the new version')
    await shows('Version 2', '{"tags":["home","garden","spring"]}')
    await shows('Version 1', 'outdated')
  },
}

export const OfflineSync: StoryObj = {
  render: function Story() {
    const devices = useLocalStore(createDevices)
    return (
      <Lesson
        title="Offline sync"
        about="Two devices share a document on a backend, which runs in this page. Edits made offline wait, outlive a reload, and merge on reconnecting."
        code="persist(list, { name: 'checklist', remote: restRemote({ url: '/checklist.json' }) })"
      >
        {devices.map((device) => (
          <AppWindow
            key={device.title}
            title={device.title}
            create={sampleChecklist}
            options={device.options}
          >
            {(list, saved) => (
              <>
                <OnlineSwitch device={device} saved={saved} />
                <ChecklistEditor list={list} />
              </>
            )}
          </AppWindow>
        ))}
      </Lesson>
    )
  },
  async play() {
    for (const title of ['Laptop', 'Phone']) await shows(title, 'synced, 0 pending')
    await tick('Online', 'Phone')
    await addItem('Order lunch', 'Phone')
    await press('Remove Book the room', 'Laptop')
    await shows('Phone', 'saved, offline, 1 pending')
    await press('Reload', 'Phone')
    await shows('Phone', 'Load 2: saved, offline, 1 pending')
    await lists('Phone', [...sample, 'Order lunch'])
    await tick('Online', 'Phone')
    for (const title of ['Laptop', 'Phone']) await lists(title, ['Send the agenda', 'Order lunch'])
  },
}
