import type { Poke } from '../sync/remotes/protocol.js'
import type { Database } from './database.js'
import { padded, unpadded } from './exact-text.js'
import { positionOf } from './log.js'

const HEARTBEAT_MS = 15_000
/** A stream ends after this long, so that its reader is authorized again. */
const LIFETIME_MS = 300_000
/** A reader that is this many events behind has stalled. */
const BACKLOG = 1000

interface Stream {
  /** The last cursor that its reader was told of. */
  told?: string
  tell(cursor: string): void
  readonly end: () => void
}

/** The open event streams of one handler. They carry cursors only, never data. */
export class Events {
  private readonly streams = new Map<string, Set<Stream>>()
  private listening: Promise<(() => Promise<void>) | void> | undefined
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
    const encoder = new TextEncoder()
    let controller!: ReadableStreamDefaultController<Uint8Array>
    const write = (text: string) => {
      if (controller.desiredSize! < -BACKLOG) stream.end()
      else controller.enqueue(encoder.encode(`${text}\n\n`))
    }
    const forget = () => {
      clearInterval(heartbeat)
      clearTimeout(lifetime)
      signal.removeEventListener('abort', stream.end)
      const others = this.streams.get(document)
      const wasOpen = others?.delete(stream)
      if (others?.size === 0) this.streams.delete(document)
      return wasOpen
    }
    const stream: Stream = {
      tell(cursor) {
        if (cursor === stream.told) return
        stream.told = cursor
        write(`data: ${JSON.stringify({ cursor } satisfies Poke)}`)
      },
      end: () => void (forget() && controller.close()),
    }
    const body = new ReadableStream<Uint8Array>({
      start: (given) => void (controller = given),
      cancel: () => void forget(),
    })
    const heartbeat = setInterval(() => write(': ping'), HEARTBEAT_MS).unref()
    // Streams that began together, after a restart, should not all end together.
    const lifetime = setTimeout(stream.end, LIFETIME_MS * (1 - Math.random() / 4)).unref()
    signal.addEventListener('abort', stream.end)
    this.streams.set(document, (this.streams.get(document) ?? new Set<Stream>()).add(stream))
    write(': ping')

    if (signal.aborted || this.closed) stream.end()
    else {
      this.schedule()
      await this.refresh([document])
    }
    return new Response(body, {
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
      if (positionOf(cursor) >= positionOf(stream.told ?? '')) stream.tell(cursor)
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
  private schedule(): void {
    if (this.timer || this.closed) return
    if (this.streams.size === 0) return void (this.polling = this.stopListening())
    this.timer = setTimeout(() => {
      this.polling = this.refresh([...this.streams.keys()]).then(() => {
        this.timer = undefined
        this.schedule()
      })
    }, this.pollMs).unref()
  }

  /** Starts listening unless that is under way, and then reads the cursors that it may have missed. */
  private async refresh(documents: string[]): Promise<void> {
    await (this.listening ??= this.listen())
    const streams = documents.flatMap((name) => [...(this.streams.get(name) ?? [])])
    const toldBefore = new Map(streams.map((stream) => [stream, stream.told]))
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
        if (toldBefore.get(stream) === stream.told) stream.tell(cursor)
      }
    }
  }

  private listen(): Promise<(() => Promise<void>) | void> {
    const onLost = () => void (this.listening === listening && this.stopListening())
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
    await (await listening)?.().catch(this.report)
  }
}
