// What all subjects are measured on. `subject` has `store(rows)`, `reopen()` and `read(id)`.
import { median } from '../support/measure.mjs'

/** A file of random bytes, which the browser has taken in, as it has one that a user picked. */
export async function fileOf(name, size) {
  const bytes = new Uint8Array(size)
  for (let at = 0; at < size; at += 65_536) crypto.getRandomValues(bytes.subarray(at, at + 65_536))
  const file = new File([bytes], name, { type: 'image/jpeg' })
  await file.slice(size - 1).arrayBuffer()
  return { id: name, file, last: bytes[size - 1] }
}

/** Runs work, and gives its time and the longest that it kept the page from another task. */
export async function timed(work) {
  let block = 0
  let last = performance.now()
  const start = last
  const ticker = setInterval(() => {
    block = Math.max(block, performance.now() - last)
    last = performance.now()
  }, 4)
  await work()
  const end = performance.now()
  clearInterval(ticker)
  return { time: end - start, block: Math.max(block, end - last) }
}

/** Reads a Blob to its end as a stream, and checks it. */
export async function drain(blob, { file, last }) {
  let size = 0
  let end
  for await (const chunk of blob.stream()) {
    size += chunk.length
    end = chunk.at(-1)
  }
  if (size !== file.size || end !== last) throw new Error(`${file.name} came back damaged`)
}

/**
 * Stores `count` files of a size in each run, and reads them after the database is opened anew. The subjects take
 * turns, since the disk's speed drifts.
 */
export async function measure(subjects, { label, size, count, runs }) {
  const results = subjects.map(() => ({ stores: [], reads: [] }))
  for (const subject of subjects) await subject.reopen()
  for (let run = 0; run <= runs; run++) {
    const order = run % 2 ? [...subjects.keys()].reverse() : subjects.keys()
    for (const at of order) {
      const subject = subjects[at]
      const rows = []
      for (let index = 0; index < count; index++) rows.push(await fileOf(`${label} ${run} ${index}`, size))
      globalThis.gc()
      results[at].stores.push(await timed(() => subject.store(rows)))
      await subject.reopen()
      await new Promise((resolve) => setTimeout(resolve, 50))
      const readAll = () => Promise.all(rows.map(async (row) => drain(await subject.read(row.id), row)))
      results[at].reads.push(await timed(readAll))
    }
  }
  // The first run warms up.
  const middle = (list, key) => median(list.slice(1).map((each) => each[key]))
  return results.map(({ stores, reads }) => ({
    store: middle(stores, 'time'),
    read: middle(reads, 'time'),
    block: middle(stores, 'block'),
  }))
}
