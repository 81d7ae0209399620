import { inBrowser } from './support/browser.mjs'

const WORKLOADS = [
  { label: '100 files of 50 kB', size: 50_000, count: 100, runs: 5 },
  { label: 'a file of 5 MB', size: 5_000_000, count: 1, runs: 9 },
  { label: 'a file of 100 MB', size: 100_000_000, count: 1, runs: 3 },
]
const BLOCK = 'longest block while storing 100 MB'

const measureTogether = (names) =>
  inBrowser(new URL('files/subjects.mjs', import.meta.url), async (page) => {
    const figures = Object.fromEntries(names.map((name) => [name, {}]))
    for (const workload of WORKLOADS) {
      await page.reload()
      const results = await page.evaluate((args) => fixture.run(...args), [names, workload])
      for (const [at, { store, read, block }] of results.entries()) {
        // The last workload's block is the one that stays.
        const rows = { [`store ${workload.label}`]: store, [`read ${workload.label}`]: read, [BLOCK]: block }
        Object.assign(figures[names[at]], rows)
      }
    }
    return figures
  })

export default {
  title: 'Files in Chromium: storing until committed, and reading to the last byte',
  rows: {
    ...Object.fromEntries(
      WORKLOADS.flatMap(({ label }) =>
        ['store', 'read'].map((verb) => [`${verb} ${label}`, { unit: 'ms', times: 1 }]),
      ),
    ),
    [BLOCK]: { unit: 'ms', atMost: 50 },
  },
  peers: ['Dexie', 'Dexie, as Blobs'],
  subjects: { Statekeep: {}, Dexie: {}, 'Dexie, as Blobs': {} },
  measureTogether,
}
