import { fileURLToPath } from 'node:url'
import { playwright } from '@vitest/browser-playwright'
import { defineConfig } from 'vitest/config'
import { statekeep } from './src/vite/index.js'
import { reactCompiler } from './test/react/react-compiler.js'
import { chromiumLaunchOptions } from './test/support/chromium.js'

const source = fileURLToPath(new URL('src', import.meta.url))
const browserTests = 'test/**/*.browser.test.{ts,tsx}'
/** The runs that take longest: whole apps in a browser, killed processes, simulations, every compiler, and every database. */
const enduranceTests = [
  'test/db/running/oracle.test.ts',
  'test/demo/*.test.ts',
  'test/docs/{doc-comments,examples,tutorial}.test.ts',
  'test/files/device.test.ts',
  'test/libraries/drag-and-drop.test.ts',
  'test/package/compilers.test.ts',
  'test/persist/binding/convergence.test.ts',
  'test/persist/{deep-trees,hot-reload,kills,million-edits,reported-cases,simulation}.test.ts',
  'test/server/{bundlers,checked-document,cluster,hosts,log,refusals,rules,undeleting}.test.ts',
  'test/server/files/*.test.ts',
  'test/simulation/*.test.ts',
  'test/sync/{conflicts,conformance,expiry,logged-out,primary-keys,put-back,simulation,tabs}.test.ts',
  'test/sync/crud/simulation.test.ts',
  'test/sync/remotes/*.test.ts',
  'test/text/{server,simulation,two-profiles}.test.ts',
]

export default defineConfig({
  plugins: [statekeep()],
  resolve: {
    alias: [
      { find: 'statekeep/persist', replacement: `${source}/persist.ts` },
      { find: 'statekeep/crud', replacement: `${source}/sync/crud/index.ts` },
      { find: /^statekeep(\/\w+)?$/, replacement: `${source}$1/index.ts` },
    ],
  },
  optimizeDeps: {
    // A dependency that Vite finds late makes it reload the page in the middle of a test.
    include: [
      '@tanstack/react-virtual',
      'chart.js',
      'fast-check',
      'idb',
      'immer',
      'minisearch/SearchableMap',
      'mobx',
      'react',
      'react/compiler-runtime',
      'react/jsx-dev-runtime',
      'react/jsx-runtime',
      'react-dom',
      'react-dom/client',
      'react-dom/server',
      'yjs',
    ],
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    maxWorkers: 2,
    // Vitest reads this one from the root only.
    browser: { connectTimeout: 300_000 },
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: [browserTests, ...enduranceTests],
          execArgv: ['--expose-gc'],
        },
      },
      { extends: true, test: { name: 'endurance', include: enduranceTests, execArgv: ['--expose-gc'] } },
      {
        extends: true,
        plugins: [reactCompiler()],
        test: {
          name: 'browser',
          include: [browserTests],
          // After the Node tests, and a file at a time: key presses go to the page that has the focus.
          sequence: { groupOrder: 1 },
          fileParallelism: false,
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            provider: playwright({
              launchOptions: {
                // The demo and Storybook load this file too, and need no browser.
                ...(process.env.VITEST && (await chromiumLaunchOptions())),
                args: ['--js-flags=--expose-gc'],
              },
            }),
            instances: [{ browser: 'chromium' }],
          },
        },
      },
    ],
  },
})
