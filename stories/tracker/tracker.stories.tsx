import type { Meta, StoryObj } from '@storybook/react-vite'
import { useEffect, useState } from 'react'
import { memoryStorage } from 'statekeep/persist'
import { expect, screen, userEvent, waitFor, within } from 'storybook/test'
import { App } from '../../demo/components/app.js'
import { Tracker } from '../../demo/model/tracker.js'
import { openSession, SessionProvider, type Session } from '../../demo/session.js'
// As text, so that the demo's styles leave with its stories.
import styles from '../../demo/styles/index.css?inline'
import { fill, press } from '../support/play.js'

/** The demo on a storage in memory, with no server. */
function Demo({ isEmpty }: { isEmpty?: boolean }) {
  const [session, setSession] = useState<Session>()
  useEffect(() => {
    const opened = openSession({ storage: memoryStorage(), tracker: isEmpty ? new Tracker() : undefined })
    setSession(opened)
    return () => void opened.close()
  }, [isEmpty])
  return (
    session && (
      <SessionProvider value={session}>
        <style>{styles}</style>
        <App />
      </SessionProvider>
    )
  )
}

export default { title: 'Tracker', component: Demo, parameters: { layout: 'fullscreen' } } satisfies Meta<
  typeof Demo
>

type Story = StoryObj<typeof Demo>

const rows = () => within(screen.getByRole('list', { name: 'Tasks' })).getAllByRole('listitem')

export const Empty: Story = {
  args: { isEmpty: true },
  async play() {
    await fill('New task', 'Plan the week')
    await press('Add')
    await screen.findByLabelText('Done: Plan the week')
    await press('Undo')
    await screen.findByText('No tasks yet')
  },
}

export const Search: Story = {
  async play() {
    await fill('Search', 'pricing')
    await waitFor(() => expect(rows()).toHaveLength(1))
    await expect(rows()[0]).toHaveTextContent('Redesign the pricing page')
  },
}

export const EditDialog: Story = {
  async play() {
    await press('Redesign the pricing page')
    await fill('Title', 'Never saved')
    await press('Cancel')
    await waitFor(() => expect(screen.queryByRole('dialog')).toBeNull())
    await press('Redesign the pricing page')
    await fill('Title', 'Redesign the plans page')
    await press('Save')
    await screen.findByLabelText('Done: Redesign the plans page')
  },
}

export const ManyTasks: Story = {
  name: '100,000 tasks',
  async play() {
    await userEvent.click(await screen.findByText('Add 100,000 tasks'))
    const count = () => screen.getByLabelText('Tasks shown')
    await waitFor(() => expect(count()).toHaveTextContent(/100,0\d\d/), { timeout: 300_000, interval: 1000 })
    // Only the rows in view are in the document.
    await expect(rows().length).toBeLessThan(100)
  },
}
