import { mean, medianMs } from '../support/measure.mjs'

const sizeOf = (value) => value.byteLength ?? new TextEncoder().encode(value).length
const resultOf = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))

/** The bytes of the values in all of the page's databases. */
async function storedBytes() {
  let bytes = 0
  for (const { name } of await indexedDB.databases()) {
    const database = await resultOf(indexedDB.open(name))
    for (const store of database.objectStoreNames) {
      const values = await resultOf(database.transaction(store).objectStore(store).getAll())
      for (const value of values) bytes += sizeOf(value)
    }
    database.close()
  }
  return bytes
}

/** Counts the bytes that are put in each object store from now on. */
function countWrites() {
  const bytes = new Map()
  for (const method of ['add', 'put']) {
    const write = IDBObjectStore.prototype[method]
    IDBObjectStore.prototype[method] = function (value, ...rest) {
      bytes.set(this.name, (bytes.get(this.name) ?? 0) + sizeOf(value))
      return write.call(this, value, ...rest)
    }
  }
  return bytes
}

/** The steps for a library. `open()` gives `{ text(), edit(patches), close() }`, and `edit` resolves once committed. */
export function workload(open) {
  return {
    type: async ({ edits }) => {
      const note = await open()
      const written = countWrites()
      const times = []
      for (const patches of edits) {
        const start = performance.now()
        await note.edit(patches)
        times.push(performance.now() - start)
      }
      // y-indexeddb merges its updates after a second without any.
      await new Promise((resolve) => setTimeout(resolve, 1500))
      await note.close()
      const all = [...written.values()].reduce((sum, bytes) => sum + bytes)
      return {
        'a keystroke, committed': mean(times),
        'the last tenth of them': mean(times.slice(-times.length / 10)),
        'logged per keystroke': (written.get('log') ?? all) / edits.length,
        'written per keystroke, with compactions': all / edits.length,
        'stored in the end': (await storedBytes()) / 1000,
      }
    },

    load: async ({ end }) => {
      const load = await medianMs({
        async work() {
          const note = await open()
          return { note, text: note.text() }
        },
        check({ note, text }) {
          if (text !== end) throw new Error('The text that was loaded is not the end text')
          return note.close()
        },
      })
      return { load }
    },
  }
}
