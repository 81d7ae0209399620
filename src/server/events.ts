import type { Database } from './database.js'
import { EventStream } from './event-stream.js'
import { padded, unpadded } from './exact-text.js'
import { positionOf } from './log.js'

/** Resolves to the function that stops listening, or to nothing if listening failed. */
type Listening = Promise<(() => Promise<void>) | void>

/**
 * The open event streams of one handler. They carry cursors only, never data. Its states:
 * - idle: it neither listens to the database nor polls it. The first stream makes it watch.
 * - watching: it listens and polls. Each poll starts listening again if the connection was lost, and one
 *   that ends with no stream left makes it idle.
 * - closed, after `close`: every stream ends, and new ones end at once.
 */
export class Events {
  private readonly streams = new Map<string, Set<EventStream>>()
  private listening: Listening | undefined
  private timer: ReturnType<typeof setTimeout> | undefined
  private polling: Promise<void> | undefined
  /** Listening is tried again at each poll, and only its first failure is reported. */
  private hasFailedToListen = false
  private closed = false

  constructor(
    private readonly database: Database,
    private readonly pollMs: number,
    private readonly report: (error: unknown) => void,
  ) {}

  /** Answers with a stream of a document's cursors. */
  async open(document: string, signal: AbortSignal): Promise<Response> {
    const streams = this.streams.get(document) ?? new Set<EventStream>()
    const stream = new EventStream(signal, () => {
      streams.delete(stream)
      if (streams.size === 0) this.streams.delete(document)
    })
    streams.add(stream)
    this.streams.set(document, streams)

    if (signal.aborted || this.closed) {
      stream.end()
    } else {
      this.schedulePoll()
      await this.refresh([document])
    }
    return new Response(stream.body, {
      headers: {
        'content-type': 'text/event-stream',
        // These two keep compression middleware and nginx from holding events back.
        'cache-control': 'no-store, no-transform',
        'x-accel-buffering': 'no',
      },
    })
  }

  /** Tells a document's streams of a new cursor. Commits, notifications and polls overtake each other. */
  tell(document: string, cursor: string): void {
    for (const stream of this.streams.get(document) ?? []) {
      if (positionOf(cursor) >= positionOf(stream.lastCursor ?? '')) stream.send(cursor)
    }
  }

  /** Ends every stream, and stops listening. */
  async close(): Promise<void> {
    this.closed = true
    clearTimeout(this.timer)
    for (const streams of this.streams.values()) for (const stream of streams) stream.end()
    await this.polling
    await this.stopListening()
  }

  // Polling goes on beside LISTEN, which a connection pooler may accept and never serve.
  private schedulePoll(): void {
    if (this.timer || this.closed) return
    if (this.streams.size === 0) {
      this.polling = this.stopListening()
      return
    }
    this.timer = setTimeout(() => {
      this.polling = this.refresh([...this.streams.keys()]).then(() => {
        this.timer = undefined
        this.schedulePoll()
      })
    }, this.pollMs).unref()
  }

  /** Starts listening unless that is under way, and then reads the cursors that it may have missed. */
  private async refresh(documents: string[]): Promise<void> {
    this.listening ??= this.listen()
    await this.listening
    const streams = documents.flatMap((name) => [...(this.streams.get(name) ?? [])])
    const sentBefore = new Map(streams.map((stream) => [stream, stream.lastCursor]))
    const rows = await this.database
      .sql<{ name: string; cursor: string }>(
        `SELECT ${padded('name')}, cursor FROM statekeep_documents WHERE name = ANY($1::text[])`,
        [documents],
      )
      .catch(this.report)
    for (const row of rows ?? []) {
      const name = unpadded(row.name)
      const { cursor } = row
      this.tell(name, cursor)
      // An earlier cursor that nothing has overtaken means that the database was restored.
      for (const stream of this.streams.get(name) ?? []) {
        if (sentBefore.get(stream) === stream.lastCursor) stream.send(cursor)
      }
    }
  }

  private listen(): Listening {
    const onLost = () => {
      if (this.listening === listening) void this.stopListening()
    }
    // A notification is a cursor, a space and the document's name.
    const onNotice = (payload: string) => {
      const space = payload.indexOf(' ')
      this.tell(payload.slice(space + 1), payload.slice(0, space))
    }
    const listening = this.database.listen(onNotice, onLost).catch((error: unknown) => {
      onLost()
      if (!this.hasFailedToListen) this.report(error)
      this.hasFailedToListen = true
    })
    return listening
  }

  private async stopListening(): Promise<void> {
    const { listening } = this
    this.listening = undefined
    const stop = await listening
    await stop?.().catch(this.report)
  }
}
