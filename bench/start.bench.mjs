// For one size and one subject: RECORDS=100000 RUNS=3 node bench/run.mjs start --only Statekeep --only JSON.parse
// With RECORDS, the rows on editing are measured only if EDIT=1.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { inBrowser } from './support/browser.mjs'
import { median } from './support/measure.mjs'

const SIZES = process.env.RECORDS ? [Number(process.env.RECORDS)] : [10_000, 100_000, 1_000_000]
const RUNS = Number(process.env.RUNS ?? 7)
/** The size that the targets are for. */
const JUDGED = 100_000
const VARIANTS = ['history', 'remote', 'decorators']
/** The other sizes only show growth. Dexie is left out there, as it takes many minutes to store a million records. */
const AT_EVERY_SIZE = ['Statekeep', 'JSON.parse']

const EDITED = 'heap after editing every record, against after loading and reading them all'
const EDITED_UNREAD = 'the same, against after loading alone'
const GROWTH = 'first screen per record, against a tenth of the records'

const rowName = (work, size) => `${work}, ${size.toLocaleString('en-US')}`

const compileDecorators = {
  name: 'decorators',
  setup(build) {
    build.onLoad({ filter: /decorated\.js$/ }, async ({ path }) => {
      const { statekeep } = await import('statekeep/vite')
      const { code } = await statekeep().transform(readFileSync(path, 'utf8'), path)
      return { contents: code }
    })
  },
}

/** Runs `use` on a new page. It is given a function that calls the page's module, and one that weighs its heap. */
async function onNewPage(firstPage, use) {
  const page = await firstPage.context().newPage()
  page.on('pageerror', console.error)
  await page.goto(firstPage.url())
  const devTools = await page.context().newCDPSession(page)
  const weigh = async () => {
    await devTools.send('HeapProfiler.collectGarbage')
    return (await devTools.send('Runtime.getHeapUsage')).usedSize / 1e6
  }
  const call = (...args) => page.evaluate(([name, ...rest]) => fixture[name](...rest), args)
  const empty = await weigh()
  try {
    return await use(call, async () => (await weigh()) - empty)
  } finally {
    await page.close()
  }
}

/** The subjects take turns, so that a noisy moment slows them all. */
async function measureSize(page, subjects, size, figures) {
  for (const subject of subjects) await onNewPage(page, (call) => call('fill', subject, size))
  const expected = await onNewPage(page, (call) => call('expectedScreen', size))
  const runs = Object.fromEntries(subjects.map((subject) => [subject, []]))
  for (let run = 0; run < RUNS; run++) {
    for (const subject of subjects) {
      await onNewPage(page, async (call, heap) => {
        const { screen, ...times } = await call('start', subject, size)
        if (!subject.startsWith('JSON.parse')) assert.deepEqual(screen, expected)
        runs[subject].push({ ...times, heap: await heap() })
      })
    }
  }
  for (const subject of subjects) {
    const medianOf = (figure) => median(runs[subject].map((run) => run[figure]))
    figures[subject][rowName('first screen', size)] = medianOf('ms')
    figures[subject][rowName('longest block', size)] = medianOf('block')
    figures[subject][rowName('heap', size)] = medianOf('heap')
  }
}

function measureEditing(page, size) {
  return onNewPage(page, async (call, heap) => {
    await call('start', 'Statekeep')
    const loaded = await heap()
    assert.equal(await call('readAll'), size)
    const read = await heap()
    await call('editAll')
    const edited = await heap()
    return { [EDITED]: edited / read, [EDITED_UNREAD]: edited / loaded }
  })
}

async function measureTogether(subjects) {
  const figures = Object.fromEntries(subjects.map((subject) => [subject, {}]))
  for (const size of SIZES) {
    const measure = async (page) => {
      const isAsked = size === JUDGED || process.env.RECORDS
      const measured = isAsked ? subjects : subjects.filter((subject) => AT_EVERY_SIZE.includes(subject))
      await measureSize(page, measured, size, figures)
      const edits = figures.Statekeep && (process.env.RECORDS ? process.env.EDIT : size === JUDGED)
      if (edits) Object.assign(figures.Statekeep, await measureEditing(page, size))
    }
    await inBrowser(new URL('start/page.mjs', import.meta.url), measure, { plugins: [compileDecorators] })
  }
  for (const own of SIZES.length > 1 ? AT_EVERY_SIZE.flatMap((subject) => figures[subject] ?? []) : []) {
    const perRecord = SIZES.map((size) => own[rowName('first screen', size)] / size)
    own[GROWTH] = Math.max(...perRecord.slice(1).map((figure, at) => figure / perRecord[at]))
  }
  return figures
}

/** The rows of one size. A ratio is that of `JSON.parse` to the subject, so 0.5 means twice as slow. */
function rowsFor(size) {
  const targets = { 'first screen': ['ms', 0.5], 'longest block': ['ms', 4], heap: ['MB', 0.667] }
  return Object.entries(targets).flatMap(([work, [unit, times]]) => {
    const name = rowName(work, size)
    const row = { unit, against: 'JSON.parse' }
    if (size !== JUDGED) return [[name, row]]
    const variants = VARIANTS.map((subject) => [
      `${name}, ${subject}`,
      { ...row, times, subject, from: name },
    ])
    return [[name, { ...row, times }], ...variants]
  })
}

export default {
  title: 'Start-up from IndexedDB in Chromium: the newest 50 open issues',
  rows: {
    ...Object.fromEntries(SIZES.flatMap(rowsFor)),
    [GROWTH]: { unit: '×', atMost: 1.5 },
    [EDITED]: { unit: '×', atMost: 1.4 },
    [EDITED_UNREAD]: { unit: '×' },
  },
  peers: ['Dexie'],
  subjects: Object.fromEntries(
    [
      'Statekeep',
      ...VARIANTS,
      'JSON.parse',
      'JSON.parse, heap tidied',
      'JSON.parse, from IndexedDB',
      'Dexie',
    ].map((name) => [name, null]),
  ),
  measureTogether,
}
