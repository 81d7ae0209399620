import { defined } from '../store/invariant.js'
import type { Poke } from '../sync/remotes/protocol.js'

const HEARTBEAT_MS = 15_000
/** A stream ends after this long, so that its reader is authorized again. */
const LIFETIME_MS = 300_000
/** A reader that is this many events behind has stalled. */
const BACKLOG = 1000

const encoder = new TextEncoder()

/**
 * The server-sent events of one request. It is open until its lifetime is over, its reader stalls or
 * leaves, or `end` is called. Then it calls `onClosed`, once.
 */
export class EventStream {
  readonly body: ReadableStream<Uint8Array>
  /** The last cursor that the reader was sent. */
  lastCursor: string | undefined
  private readonly controller: ReadableStreamDefaultController<Uint8Array>
  private readonly heartbeat: ReturnType<typeof setInterval>
  private readonly lifetime: ReturnType<typeof setTimeout>
  private isOpen = true

  constructor(
    private readonly signal: AbortSignal,
    private readonly onClosed: () => void,
  ) {
    let controller: ReadableStreamDefaultController<Uint8Array> | undefined
    this.body = new ReadableStream<Uint8Array>({
      start(given) {
        controller = given
      },
      cancel: () => this.release(),
    })
    this.controller = defined(controller, 'a stream to start at once')
    this.heartbeat = setInterval(() => this.write(': ping'), HEARTBEAT_MS).unref()
    // Streams that began together, after a restart, should not all end together.
    this.lifetime = setTimeout(this.end, LIFETIME_MS * (1 - Math.random() / 4)).unref()
    signal.addEventListener('abort', this.end)
    this.write(': ping')
  }

  /** Sends a cursor, unless it is the one that was sent last. */
  send(cursor: string): void {
    if (cursor === this.lastCursor) return
    this.lastCursor = cursor
    this.write(`data: ${JSON.stringify({ cursor } satisfies Poke)}`)
  }

  /** Ends the response. */
  readonly end = (): void => {
    if (!this.isOpen) return
    this.release()
    this.controller.close()
  }

  private write(text: string): void {
    const unread = -(this.controller.desiredSize ?? 0)
    if (unread > BACKLOG) this.end()
    else this.controller.enqueue(encoder.encode(`${text}\n\n`))
  }

  private release(): void {
    if (!this.isOpen) return
    this.isOpen = false
    clearInterval(this.heartbeat)
    clearTimeout(this.lifetime)
    this.signal.removeEventListener('abort', this.end)
    this.onClosed()
  }
}
