import { median, medianMs } from '../support/measure.mjs'
import { makeTasks, readAll } from '../support/records.mjs'

const EDITS = 300

export function expectEqual(actual, expected) {
  if (actual !== expected) throw new Error(`Expected ${expected}, but got ${actual}`)
}

/**
 * The steps that every library takes. `prepare(name, records)` gives a function that saves them, and
 * `open(name)` loads them; both resolve to `{ records(), setTitle(index, title), close() }`.
 */
export function workload({ prepare, open }) {
  const checkAll = async (opened, count) => {
    expectEqual(readAll(opened.records()), readAll(makeTasks(count)))
    await opened.close()
  }
  let saves = 0
  return {
    save: async (count) => ({
      'first save': await medianMs({
        setup: () => prepare(`tasks-${saves++}`, makeTasks(count)),
        work: (save) => save(),
        check: async (saved) => {
          await saved.close()
          await checkAll(await open(`tasks-${saves - 1}`), count)
        },
        runs: 3,
        warmUps: 0,
      }),
    }),

    load: async (count) => ({
      load: await medianMs({
        work: () => open('tasks-0'),
        check: (opened) => checkAll(opened, count),
        runs: 5,
      }),
    }),

    edit: async (count) => {
      const opened = await open('tasks-0')
      let written = 0
      for (const method of ['add', 'put']) {
        const write = IDBObjectStore.prototype[method]
        IDBObjectStore.prototype[method] = function (value, ...rest) {
          written += (typeof value === 'string' ? value : JSON.stringify(value)).length
          return write.call(this, value, ...rest)
        }
      }
      const times = []
      for (let edit = 0; edit < EDITS; edit++) {
        const start = performance.now()
        await opened.setTitle((edit * 7919) % count, `Edited ${edit}`)
        times.push(performance.now() - start)
      }
      await opened.close()
      const again = await open('tasks-0')
      expectEqual(again.records().filter(({ title }) => title.startsWith('Edited')).length, EDITS)
      return { 'one edit, committed': median(times), 'written per edit': written / EDITS }
    },
  }
}
