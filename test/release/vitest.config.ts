// The release guard. It has no alias to `src/`, because it checks the packed package.
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/release/*.guard.ts'],
    globalSetup: 'test/release/setup.ts',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000 } },
    maxWorkers: 2,
  },
})
