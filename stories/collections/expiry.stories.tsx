import type { Meta, StoryObj } from '@storybook/react-vite'
import { collectionOf, Store, types } from 'statekeep'
import { useLocalStore, useQuery } from 'statekeep/react'
import { Lesson, Panel } from '../support/layout.js'
import { lists, press } from '../support/play.js'

export default { title: 'Collections' } satisfies Meta

class Notice extends Store.with({ id: types.id, text: types.str.required, posted: types.datetime }) {
  static override config = { indexes: [{ fields: ['posted'], expireAfterSeconds: 5 }] }
}

class Wall extends Store.with({ notices: collectionOf(Notice) }) {}

function Notices() {
  const { notices } = useLocalStore(() => Wall.create({ notices: [{ text: 'Pinned' }] }))
  return (
    <Lesson
      title="Expiry"
      about="A notice is deleted five seconds after the moment in its field. One without a date stays."
      code="static config = { indexes: [{ fields: ['posted'], expireAfterSeconds: 5 }] }"
    >
      <Panel title="Notices">
        <ul>
          {useQuery(notices.find()).map(({ id, text }) => (
            <li key={id}>
              <span>{text}</span>
            </li>
          ))}
        </ul>
        <button onClick={() => notices.add({ text: 'Passing', posted: new Date() })}>Post a notice</button>
      </Panel>
    </Lesson>
  )
}

export const Expiry: StoryObj = {
  render: () => <Notices />,
  async play() {
    await press('Post a notice')
    await lists('Notices', ['Pinned', 'Passing'])
    await lists('Notices', ['Pinned'], 20_000)
  },
}
