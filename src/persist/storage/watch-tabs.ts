import type { Json } from '../../store/json.js'

/** A line to the other tabs. */
export interface TabWatch {
  post(message?: Json): void
  stop(): void
}

/** A tab that crashes as its write commits never announces it, so visible tabs also look by themselves. */
const LOOK_EVERY_MS = 2000
/** The hints of a burst of writes go out this far apart. Each costs a message, and a read in every other tab. */
const HINT_EVERY_MS = 16
const WAKE_EVENTS = ['visibilitychange', 'resume', 'pageshow', 'storage']

/** Calls `listener` with each message from another tab, and with nothing whenever one may have been missed. */
export function watchTabs(name: string, listener: (message?: Json) => void): TabWatch {
  const channel = globalThis.BroadcastChannel ? new BroadcastChannel(name) : undefined
  if (channel) channel.onmessage = (event: MessageEvent<Json>) => listener(event.data ?? undefined)
  const hints = throttled(() => channel?.postMessage(undefined))
  const wake = () => {
    hints.flush()
    listener()
  }
  const timer = setInterval(() => {
    if (!globalThis.document?.hidden) listener()
  }, LOOK_EVERY_MS)
  // Capturing at the window also hears the document's events.
  for (const type of WAKE_EVENTS) globalThis.addEventListener?.(type, wake, true)
  return {
    post(message) {
      if (message === undefined) return hints.send()
      // A message may speak of rows that were written before it.
      hints.flush()
      channel?.postMessage(message)
    },
    stop() {
      hints.flush()
      channel?.close()
      clearInterval(timer)
      for (const type of WAKE_EVENTS) globalThis.removeEventListener?.(type, wake, true)
    },
  }
}

/** Sends a first hint at once, and one for all that follow it closely. `flush` sends the one that waits. */
function throttled(post: () => void): { send(): void; flush(): void } {
  let timer: ReturnType<typeof setTimeout> | undefined
  let isDue = false
  const flush = () => {
    clearTimeout(timer)
    timer = undefined
    if (isDue) post()
    isDue = false
  }
  const send = () => {
    isDue = true
    // The timers of a hidden page may be a minute late.
    if (timer !== undefined && !globalThis.document?.hidden) return
    flush()
    timer = setTimeout(flush, HINT_EVERY_MS)
  }
  return { send, flush }
}
