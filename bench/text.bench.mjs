// TRACE may name a file of josephg/editing-traces, gzipped or not. Without it, the typing is seeded.
import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { inBrowser } from './support/browser.mjs'
import { seededTyping } from './text/typing.mjs'

const KEYSTROKES = 5000

function readTrace(path) {
  const bytes = readFileSync(path)
  const { startContent, endContent, txns } = JSON.parse(path.endsWith('.gz') ? gunzipSync(bytes) : bytes)
  const start = startContent ? [[[0, 0, startContent]]] : []
  return { edits: [...start, ...txns.map(({ patches }) => patches)], end: endContent }
}

const trace = process.env.TRACE ? readTrace(process.env.TRACE) : seededTyping(KEYSTROKES)

/** Runs each step on a page of its own, so that a load finds nothing in memory. */
const measure = (file, steps) =>
  inBrowser(new URL(`text/${file}`, import.meta.url), async (page) => {
    const rows = {}
    for (const step of steps) {
      await page.reload()
      const run = ([name, json]) => fixture[name](JSON.parse(json))
      Object.assign(rows, await page.evaluate(run, [step, JSON.stringify(trace)]))
    }
    return rows
  })

export default {
  title: `Merged text in Chromium: ${trace.edits.length.toLocaleString('en-US')} keystrokes`,
  rows: {
    'a keystroke, committed': { unit: 'ms', times: 0.5 },
    'the last tenth of them': { unit: 'ms', times: 0.5 },
    'logged per keystroke': { unit: 'B', atMost: 400 },
    'written per keystroke, with compactions': { unit: 'B', atMost: 400 },
    'the same, beside Yjs': {
      unit: 'B',
      from: 'written per keystroke, with compactions',
      subject: 'Statekeep',
      against: 'Yjs',
      times: 0.5,
    },
    'stored in the end': { unit: 'kB', times: 0.5 },
    load: { unit: 'ms', times: 0.5 },
    'load of 10,000 notes': { unit: 'ms', times: 0.8, against: 'types.str' },
    'load of 10,000 edited notes': { unit: 'ms', times: 0.8, against: 'types.str' },
  },
  peers: ['Yjs'],
  subjects: {
    Statekeep: () => measure('statekeep.mjs', ['type', 'load', 'mergedNotes']),
    Yjs: () => measure('yjs.mjs', ['type', 'load']),
    'types.str': () => measure('statekeep.mjs', ['plainNotes']),
  },
}
