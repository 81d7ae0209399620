import { inBrowser } from './support/browser.mjs'

const RECORDS = 100_000

/** Runs each step on a page of its own, so that a load finds nothing in memory. */
const measure = (file, steps) =>
  inBrowser(new URL(`indexeddb/${file}`, import.meta.url), async (page) => {
    const rows = {}
    for (const step of steps) {
      await page.reload()
      Object.assign(rows, await page.evaluate(([name, count]) => fixture[name](count), [step, RECORDS]))
    }
    return rows
  })

export default {
  title: 'IndexedDB in Chromium: 100,000 records',
  rows: {
    'first save': { unit: 'ms', times: 10 },
    'one edit, committed': { unit: 'ms', times: 1 },
    'written per edit': { unit: 'B', atMost: 1000 },
    load: { unit: 'ms', times: 1 },
    'longest block while compacting': { unit: 'ms', atMost: 50 },
  },
  peers: ['Dexie'],
  subjects: {
    Statekeep: () => measure('statekeep.mjs', ['save', 'load', 'edit', 'compact']),
    Dexie: () => measure('dexie.mjs', ['save', 'load', 'edit']),
  },
}
