import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import { statekeep } from './src/vite/index.js'

export default defineConfig({
  plugins: [statekeep()],
  resolve: { alias: [{ find: /^statekeep$/, replacement: fileURLToPath(new URL('src/index.ts', import.meta.url)) }] },
  test: { include: ['test/**/*.test.ts'] },
})
