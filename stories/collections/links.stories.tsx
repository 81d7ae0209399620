import type { Meta, StoryObj } from '@storybook/react-vite'
import { collectionOf, createHistory, getSnapshot, Store, types } from 'statekeep'
import { observer, useLocalStore } from 'statekeep/react'
import { JsonPanel, Lesson, Panel, useAttempt } from '../support/layout.js'
import { lists, press, shows } from '../support/play.js'

export default { title: 'Collections' } satisfies Meta

class Room extends Store.with({
  id: types.id,
  talks: types.listOf(() => Talk).linkedBy('room').cascade,
}) {}

class Topic extends Store.with({
  id: types.id,
  talks: types.listOf(() => Talk).linkedThru('topics').deny,
}) {}

class Talk extends Store.with({
  id: types.id,
  room: types.objOf(() => Room).linkTo,
  topics: types.listOf(() => Topic).linkedThru('talks'),
}) {}

class Conference extends Store.with({
  rooms: collectionOf(Room),
  topics: collectionOf(Topic),
  talks: collectionOf(Talk),
}) {}

function sampleConference(): Conference {
  const conference = new Conference()
  conference.rooms.addAll([{ id: 'Hall' }, { id: 'Studio' }])
  conference.topics.addAll([{ id: 'offline' }, { id: 'speed' }])
  conference.talks.addAll([
    { id: 'Logs', room: 'Hall', topics: ['offline'] },
    { id: 'Indexes', room: 'Studio', topics: ['speed'] },
    { id: 'Merging', room: 'Studio', topics: ['offline', 'speed'] },
  ])
  return conference
}

const names = (records: readonly { id: string }[]) => records.map(({ id }) => id).join(', ') || 'nothing'

const code = `Talk.room:   types.objOf(() => Room).linkTo
Room.talks:  types.listOf(() => Talk).linkedBy('room').cascade
Topic.talks: types.listOf(() => Talk).linkedThru('topics').deny`

const Programme = observer(() => {
  const conference = useLocalStore(sampleConference)
  const history = useLocalStore(() => createHistory(conference))
  const [attempt, alert] = useAttempt()
  const { rooms, talks, topics } = conference
  const move = (talk: Talk) => (talk.room = [...rooms].find((room) => room !== talk.room) ?? null)
  const row = (text: string, action: string, id: string, run: () => unknown) => (
    <li key={id}>
      <span>{text}</span>
      <button aria-label={`${action} ${id}`} onClick={() => attempt(run)}>
        {action}
      </button>
    </li>
  )
  return (
    <Lesson
      title="Links and delete rules"
      about="A link is stored once, as an id, and reads as the record from both sides. Deleting a room deletes its talks; a topic in use refuses."
      code={code}
    >
      <Panel title="Talks">
        <ul>
          {[...talks].map((talk) =>
            row(`${talk.id} in ${talk.room?.id ?? 'no room'}`, 'Move', talk.id, () => move(talk)),
          )}
        </ul>
      </Panel>
      <Panel title="Rooms and topics">
        <ul>
          {[...rooms].map((room) =>
            row(`${room.id}: ${names(room.talks)}`, 'Delete', room.id, () => rooms.delete(room)),
          )}
          {[...topics].map((topic) =>
            row(`${topic.id}: ${names(topic.talks)}`, 'Delete', topic.id, () => topics.delete(topic)),
          )}
        </ul>
        {alert}
        <button disabled={!history.canUndo} onClick={() => attempt(() => history.undo())}>
          Undo
        </button>
      </Panel>
      <JsonPanel title="Snapshot" read={() => getSnapshot(conference)} />
    </Lesson>
  )
})

export const Links: StoryObj = {
  render: () => <Programme />,
  async play() {
    await press('Move Indexes')
    await shows('Rooms and topics', 'Hall: Logs, Indexes')
    await press('Delete Hall')
    await lists('Talks', ['Merging in Studio'])
    await press('Undo')
    await lists('Talks', ['Logs in Hall', 'Indexes in Hall', 'Merging in Studio'])
    await press('Delete speed')
    await shows('Rooms and topics', /speed: Indexes, Merging.*cannot/i)
  },
}
