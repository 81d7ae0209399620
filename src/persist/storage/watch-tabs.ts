import type { Json } from '../../store/json.js'

/** A line to the other tabs. */
export interface TabWatch {
  post(message?: Json): void
  stop(): void
}

/** A tab that crashes as its write commits never announces it, so visible tabs also look by themselves. */
const LOOK_EVERY_MS = 2000
const WAKE_EVENTS = ['visibilitychange', 'resume', 'pageshow', 'storage']

/** Calls `listener` with each message from another tab, and with nothing whenever one may have been missed. */
export function watchTabs(name: string, listener: (message?: Json) => void): TabWatch {
  const channel = globalThis.BroadcastChannel ? new BroadcastChannel(name) : undefined
  if (channel) channel.onmessage = (event: MessageEvent<Json>) => listener(event.data ?? undefined)
  const wake = () => listener()
  const timer = setInterval(() => {
    if (!globalThis.document?.hidden) listener()
  }, LOOK_EVERY_MS)
  // Capturing at the window also hears the document's events.
  for (const type of WAKE_EVENTS) globalThis.addEventListener?.(type, wake, true)
  return {
    post: (message) => channel?.postMessage(message),
    stop() {
      channel?.close()
      clearInterval(timer)
      for (const type of WAKE_EVENTS) globalThis.removeEventListener?.(type, wake, true)
    },
  }
}
