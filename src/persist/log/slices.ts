import type { Steps } from '../../db/values/steps.js'

/** How long work may hold the thread before the page gets a turn. */
const SLICE_MS = 8

/** Stored text of up to this many characters is loaded without a pause. */
export const SHORT_TEXT = 400_000

/** About how much of a load is done once the shelf is parsed, and once the rows after it are. */
export const SHELF_PARSED = 0.5
export const ROWS_PARSED = 0.6

/** Runs work to its end. Between its slices, `onPause` is told how far it is, and the page can paint and take input. */
export async function runInSlices<Result>(
  steps: Steps<Result>,
  onPause: (share: number) => void,
): Promise<Result> {
  let start = performance.now()
  let step = steps.next()
  while (!step.done) {
    if (performance.now() - start > SLICE_MS) {
      onPause(step.value)
      await nextTask()
      start = performance.now()
    }
    step = steps.next()
  }
  return step.value
}

/** Waits for a message, which unlike a timer is neither throttled in a background tab nor frozen by a test's clock. */
export function nextTask(): Promise<void> | undefined {
  if (typeof MessageChannel === 'undefined') return undefined
  const { port1, port2 } = new MessageChannel()
  return new Promise((resolve) => {
    port1.onmessage = () => {
      // An open port would keep Node running.
      port1.close()
      resolve()
    }
    port2.postMessage(0)
  })
}
