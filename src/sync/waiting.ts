/** Settles as `work` does, or rejects as soon as the signal aborts, whether or not `work` heeds it. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

/** Resolves after a while, or rejects if the signal aborts first. */
export async function sleep(ms: number, signal: AbortSignal): Promise<void> {
  let timer: Timer
  try {
    const elapsed = new Promise((resolve) => {
      timer = setTimeout(resolve, ms)
    })
    await unlessAborted(elapsed, signal)
  } finally {
    clearTimeout(timer)
  }
}

/** The longest delay that `setTimeout` takes. */
export const LONGEST_MS = 2 ** 31 - 1

/** What `setTimeout` gives, if it has been called. */
export type Timer = ReturnType<typeof setTimeout> | undefined

/** A timer that keeps no Node process alive. */
export function idleTimer(fn: () => void, ms: number): Timer {
  const timer = setTimeout(fn, ms)
  timer.unref?.()
  return timer
}

const FIRST_RETRY_MS = 500
const LAST_RETRY_MS = 30_000

/** How long to wait after so many failures in a row. The jitter keeps devices from coming back together. */
export function backoffMs(failures: number): number {
  const longest = Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LAST_RETRY_MS)
  return longest * (0.5 + Math.random() / 2)
}
