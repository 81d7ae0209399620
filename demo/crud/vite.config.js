import { fileURLToPath } from 'node:url'
import react from '@vitejs/plugin-react'
import { defineConfig } from 'vite'
import { offline } from '../server/offline-plugin.js'
import { api } from './api.js'

const source = fileURLToPath(new URL('../../src', import.meta.url))
const address = { host: '127.0.0.1', port: Number(process.env.PORT ?? 5174) }

export default defineConfig({
  plugins: [react(), offline(), api()],
  resolve: {
    // An app that installs the package needs no alias.
    alias: [
      { find: 'statekeep/persist', replacement: `${source}/persist.ts` },
      { find: 'statekeep/crud', replacement: `${source}/sync/crud/index.ts` },
      { find: /^statekeep(\/\w+)?$/, replacement: `${source}$1/index.ts` },
    ],
  },
  build: { chunkSizeWarningLimit: 900 },
  server: address,
  preview: address,
})
