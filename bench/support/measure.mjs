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

/** The bytes in use on Node's heap after a full collection. */
export async function heapBytes() {
  // Weak references let go only after the present task.
  await new Promise((resolve) => setTimeout(resolve))
  globalThis.gc()
  globalThis.gc()
  return process.memoryUsage().heapUsed
}
