/// <reference types="vite/client" />
import type { Preview } from '@storybook/react-vite'
import { configure } from 'storybook/test'
import '../stories/support/stories.css'

// Some stories wait for storage and for a remote.
configure({ asyncUtilTimeout: 15_000 })

export default {
  parameters: {
    options: { storySort: { order: ['State', 'Editing', 'Collections', 'Persistence', 'Tracker'] } },
  },
} satisfies Preview
