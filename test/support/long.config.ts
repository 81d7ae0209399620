// For test/**/*.long.ts: checks that take minutes, or need software that `npm test` does not install.
import { defineConfig } from 'vitest/config'
import base from '../../vite.config.js'

export default defineConfig({
  ...base,
  test: { include: ['test/**/*.long.ts'], testTimeout: 3_600_000, hookTimeout: 600_000, maxWorkers: 1 },
})
