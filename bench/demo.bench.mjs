import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { chromiumLaunchOptions } from '../test/support/chromium.js'
import { serveDemo } from './demo/serve.mjs'
import { addTasks, measureVisit } from './demo/visit.mjs'
import { median } from './support/measure.mjs'

const VISITS = 5

const rows = {
  'first screen': { unit: 'ms' },
  'longest block while loading': { unit: 'ms' },
  'first search key, shown': { unit: 'ms', atMost: 100 },
  'first search key, longest block': { unit: 'ms', atMost: 200 },
  'first search key, answered': { unit: 'ms' },
  'later search key, median': { unit: 'ms', atMost: 100 },
  'later search key, slowest': { unit: 'ms', atMost: 200 },
  'scrolling, median frame': { unit: 'ms', atMost: 20 },
  'scrolling, slowest frame': { unit: 'ms', atMost: 50 },
  'dragging the scrollbar, slowest frame': { unit: 'ms', atMost: 100 },
}

async function measure() {
  const demo = await serveDemo()
  const profile = mkdtempSync(join(tmpdir(), 'statekeep-bench-'))
  const context = await chromium.launchPersistentContext(profile, await chromiumLaunchOptions())
  try {
    await addTasks(context, demo.url)
    const visits = []
    while (visits.length < VISITS) visits.push(await measureVisit(context, demo.url))
    return Object.fromEntries(
      Object.keys(rows).map((row) => [row, median(visits.map((visit) => visit[row]))]),
    )
  } finally {
    await context.close()
    await demo.stop()
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 })
  }
}

export default { title: 'The demo in Chromium: 100,000 tasks', rows, subjects: { Statekeep: measure } }
