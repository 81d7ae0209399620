// Loads in Node and in a browser.

/** The middle figure. */
export function median(figures) {
  return figures.toSorted((a, b) => a - b)[figures.length >> 1]
}

/**
 * The median time of `work(await setup())` in ms. `check(answer, input)` throws if an answer is wrong.
 * Only `work` is timed, and each run starts on a collected heap.
 */
export async function medianMs({ setup, work, check, runs = 7, warmUps = 1 }) {
  const timeOnce = async () => {
    const input = await setup?.()
    globalThis.gc()
    const start = performance.now()
    const answer = await work(input)
    const time = performance.now() - start
    await check(answer, input)
    return time
  }
  const times = []
  for (let run = 0; run < warmUps + runs; run++) times.push(await timeOnce())
  return median(times.slice(warmUps))
}

/** The average figure. */
export function mean(figures) {
  return figures.reduce((sum, figure) => sum + figure) / figures.length
}

const CHANGES = 1000
/** Few enough that most batches meet no garbage collection, which pauses longer in a larger heap. */
const BATCH = 20

/**
 * The time of one change in µs, once the code is warm: the `summary` of its batches. `prepare(count)` gives the
 * inputs of a run, and `restore(inputs)` checks it and takes it back, so that every run meets a store of the
 * same size. No collection is forced: sweeping a large heap would go on into the run.
 */
export async function microsPerChange({ prepare, change, restore, summary = median }) {
  const times = []
  for (let run = 0; run < 30; run++) {
    const inputs = prepare(CHANGES)
    for (let first = 0; first < CHANGES; first += BATCH) {
      const start = performance.now()
      for (let at = first; at < first + BATCH; at++) change(inputs[at])
      times.push(((performance.now() - start) * 1000) / BATCH)
    }
    restore(inputs)
    await new Promise((resolve) => setTimeout(resolve))
  }
  return summary(times.slice(times.length / 2))
}

/** The bytes in use on Node's heap after a full collection. */
export async function heapBytes() {
  // Weak references let go only after the present task.
  await new Promise((resolve) => setTimeout(resolve))
  globalThis.gc()
  globalThis.gc()
  return process.memoryUsage().heapUsed
}
