import type { Meta, StoryObj } from '@storybook/react-vite'
import type { Conflict, Persistence } from 'statekeep/persist'
import { observer, useField, useLocalStore, usePersistence } from 'statekeep/react'
import { Item, sampleChecklist, type Checklist } from '../support/checklist.js'
import { Lesson } from '../support/layout.js'
import { fill, holds, press, shows, tick } from '../support/play.js'
import { AppWindow } from './app-window.js'
import { createDevices, OnlineSwitch } from './devices.js'

export default { title: 'Persistence/Conflicts' } satisfies Meta

const TitleInput = observer(({ list, item }: { list: Checklist; item: Item }) => (
  <div className="row">
    <input aria-label={`Item ${item.id}`} {...useField(item, 'title').props} />
    <button aria-label={`Remove item ${item.id}`} onClick={() => list.remove(item)}>
      Remove
    </button>
  </div>
))

const Titles = observer(({ list }: { list: Checklist }) => (
  <>
    {list.items.map((item) => (
      <TitleInput key={item.id} list={list} item={item} />
    ))}
  </>
))

function Conflicts({ list, saved }: { list: Checklist; saved: Persistence }) {
  const { conflicts } = usePersistence(saved)

  // Only titles are edited here, so every path is ['items', id, 'title'].
  function restore(conflict: Conflict) {
    const [, id] = conflict.path
    const title = conflict.value as string
    const item = list.items.find((each) => each.id === id)
    if (item) item.title = title
    else list.items.push(Item.create({ id, title }))
    saved.dismissConflict(conflict)
  }

  if (conflicts.length === 0) return <p>No conflicts</p>
  return (
    <ul>
      {conflicts.map((conflict) => (
        <li key={conflict.id}>
          <span>
            {conflict.kind}: {JSON.stringify(conflict.value)}
          </span>
          <button aria-label={`Restore what was ${conflict.kind}`} onClick={() => restore(conflict)}>
            Restore
          </button>
          <button onClick={() => saved.dismissConflict(conflict)}>Dismiss</button>
        </li>
      ))}
    </ul>
  )
}

export const RestoringLostValues: StoryObj = {
  render: function Story() {
    const devices = useLocalStore(createDevices)
    return (
      <Lesson
        title="Restoring lost values"
        about="Take a device offline, and edit an item that the other one edits or removes. The value that loses is on record, also after a reload, until it is restored or dismissed."
        code="for (const { kind, path, value } of saved.conflicts) …"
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
                <Titles list={list} />
                <Conflicts list={list} saved={saved} />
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
    await fill('Item a', 'Book the hall', 'Phone')
    await fill('Item b', 'Send the slides', 'Phone')
    await fill('Item a', 'Book the garden', 'Laptop')
    await press('Remove item b', 'Laptop')
    await shows('Laptop', 'saved, synced, 0 pending')

    // The phone's edits are later in the log: one overwrites a title, and one finds its item gone.
    await tick('Online', 'Phone')
    await holds('Laptop', 'Item a', 'Book the hall')
    await press('Reload', 'Phone')
    await shows('Phone', 'Load 2: saved')
    await shows('Phone', 'overwritten: "Book the garden"')
    await shows('Phone', 'deleted: "Send the slides"')

    await press('Restore what was overwritten', 'Phone')
    await press('Restore what was deleted', 'Phone')
    await shows('Phone', 'No conflicts')
    for (const title of ['Laptop', 'Phone']) {
      await holds(title, 'Item a', 'Book the garden')
      await holds(title, 'Item b', 'Send the slides')
    }
  },
}
