import { fileURLToPath } from 'node:url'
import react from '@vitejs/plugin-react'
import { defineConfig } from 'vite'
// An app that installs the package imports this from 'statekeep/vite', and needs no alias.
import { statekeep } from '../src/vite/index.js'
import { offline } from './server/offline-plugin.js'
import { syncServer } from './server/sync-plugin.js'

const source = fileURLToPath(new URL('../src', import.meta.url))
const resolve = {
  alias: [
    { find: 'statekeep/persist', replacement: `${source}/persist.ts` },
    { find: /^statekeep(\/\w+)?$/, replacement: `${source}$1/index.ts` },
  ],
}
const address = { host: '127.0.0.1', port: Number(process.env.PORT ?? 5173) }

export default defineConfig({
  plugins: [statekeep(), react(), offline(), syncServer({ resolve, plugins: [statekeep()] })],
  resolve,
  // Class names show in error messages and in the console.
  build: { rolldownOptions: { output: { keepNames: true } }, chunkSizeWarningLimit: 900 },
  server: address,
  preview: address,
})
