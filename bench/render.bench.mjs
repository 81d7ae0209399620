import { inBrowser } from './support/browser.mjs'
import { median } from './support/measure.mjs'

const WORK = ['load and mount', '100 edits', '10 removals']
const WARM_UPS = 3
const RUNS = 21

function mediansOf(runs) {
  return Object.fromEntries(WORK.map((work) => [work, median(runs.map((run) => run[work]))]))
}

/** Each subject has a page of its own, and they take turns, so that a noisy moment slows them all. */
function measureTogether(subjects) {
  return inBrowser(new URL('render/page.mjs', import.meta.url), async (firstPage) => {
    const turns = []
    for (const subject of subjects) {
      const page = await firstPage.context().newPage()
      await page.goto(firstPage.url())
      turns.push({ subject, page, runs: [] })
    }
    for (let run = 0; run < WARM_UPS + RUNS; run++) {
      // The order alternates, so that no subject always follows the same one.
      for (const { subject, page, runs } of run % 2 ? turns.toReversed() : turns) {
        const figures = await page.evaluate((name) => fixture.runOnce(name), subject)
        if (run >= WARM_UPS) runs.push(figures)
      }
    }
    return Object.fromEntries(turns.map(({ subject, runs }) => [subject, mediansOf(runs)]))
  })
}

const levelWithMobx = { unit: 'ms', times: 1, against: 'MobX' }

export default {
  title: 'React in Chromium: 5,000 rows',
  rows: Object.fromEntries(
    WORK.flatMap((work) => [
      [work, levelWithMobx],
      [`${work}, useValue`, { ...levelWithMobx, from: work, subject: 'useValue' }],
    ]),
  ),
  peers: ['MobX', 'Zustand'],
  subjects: { observer: null, useValue: null, MobX: null, Zustand: null },
  measureTogether,
}
