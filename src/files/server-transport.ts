import type { FileInfo, FileTransport, TransferOptions } from '../persist/file-transport.js'
import type { RemoteSync, SyncHost } from '../persist/sync-host.js'
import { messageOf } from '../store/errors.js'
import { getKey } from '../store/json.js'
import { RemoteError } from '../sync/remote.js'
import {
  FILE_CONTENT_TYPE,
  FILE_PART_BYTES,
  type FileStartBody,
  partCount,
} from '../sync/remotes/file-protocol.js'
import { type Call, type Http, readText, type Reply } from '../sync/remotes/http.js'
import { type Address, PROTOCOL } from '../sync/remotes/protocol.js'
import { refusalOf, type ServerSync } from '../sync/remotes/sync-remote.js'
import { unlessAborted } from '../sync/waiting.js'

type Host = Pick<SyncHost, 'name' | 'version' | 'ready' | 'ledger'>

/** The error code for each refusal that has one of its own. Only `rejected` is final. */
const ERROR_CODES = new Map([
  ['noFile', 'notFound'],
  ['tooLarge', 'rejected'],
  ['fileExists', 'rejected'],
  ['readOnly', 'readOnly'],
  ['outdated', 'outdated'],
])

/** The way to a sync server's files, if `remote` is a `syncRemote`. */
export function serverTransport(remote: RemoteSync, host: Host): FileTransport | undefined {
  const { syncServer } = remote as Partial<ServerSync>
  return syncServer && new ServerTransport(syncServer, host)
}

/** The client's side of the protocol in sync/remotes/file-protocol.ts. */
class ServerTransport implements FileTransport {
  constructor(
    private readonly http: Http,
    private readonly host: Host,
  ) {}

  /** Sends the parts that the server does not have yet. */
  async upload(file: FileInfo, blob: Blob, options: TransferOptions): Promise<void> {
    const { signal } = options
    if (blob.size !== file.size) {
      throw new RemoteError('rejected', `"${file.name}" should have ${file.size} bytes, but has ${blob.size}`)
    }
    const total = partCount(file.size)
    const start: FileStartBody = { name: file.name, size: file.size }
    const started = await this.send('fileStart', file, {
      method: 'POST',
      body: JSON.stringify(start),
      signal,
    })
    let part = this.partsHeld(started, 0, total)
    while (part < total) {
      options.onProgress((part * FILE_PART_BYTES) / file.size)
      const reply = await this.send('filePart', file, {
        method: 'POST',
        query: { part },
        headers: { 'content-type': FILE_CONTENT_TYPE },
        body: await readPart(file, blob, part),
        signal,
      })
      // Another tab may have sent later parts meanwhile.
      part = this.partsHeld(reply, part + 1, total)
    }
    options.onProgress(1)
  }

  /** Fetches a file. After a break it goes on at once, for as long as each try brings more. */
  async download(file: FileInfo, options: TransferOptions): Promise<Blob> {
    const parts: Blob[] = []
    while (true) {
      const countBefore = parts.length
      try {
        await this.fetchRest(file, parts, options)
        options.onProgress(1)
        return new Blob(parts, { type: file.type })
      } catch (error) {
        const wasCutOff = error instanceof RemoteError && error.code === 'offline'
        if (!wasCutOff || parts.length === countBefore) throw error
      }
    }
  }

  /** Adds the remaining parts of a file to `parts`, each as it becomes whole. */
  private async fetchRest(file: FileInfo, parts: Blob[], options: TransferOptions) {
    const { signal } = options
    const wrongFile = (reply?: Reply) =>
      this.http.unexpectedAnswer(`the ${file.size} bytes of "${file.name}"`, { reply })
    let received = parts.length * FILE_PART_BYTES
    let rest: Blob | undefined
    const read: Call['read'] = async (response, callSignal, onText) => {
      const isFile = response.status === 200 && response.headers.get('content-type') === FILE_CONTENT_TYPE
      if (!isFile) return readText(response, callSignal, onText)
      const cutter = new PartCutter(parts)
      await readBytes(response, callSignal, (bytes) => {
        // Any news holds off the time-out.
        onText('')
        received += bytes.length
        if (received > file.size) throw wrongFile()
        cutter.add(bytes)
        if (received < file.size) options.onProgress(received / file.size)
      })
      rest = cutter.rest()
    }
    const headers = { accept: `${FILE_CONTENT_TYPE}, application/json` }
    const query = { part: parts.length }
    const reply = await this.send('file', file, { method: 'GET', query, headers, read, signal })
    if (!rest || received !== file.size) throw wrongFile(reply)
    parts.push(rest)
  }

  /** Makes one request, and throws if it is refused. */
  private async send(action: Address['action'], file: FileInfo, call: Call): Promise<Reply> {
    const { host } = this
    await unlessAborted(host.ready, call.signal)
    const client = host.ledger()?.client
    if (client === undefined) throw new RemoteError('remoteFailed', `"${host.name}" is not loaded`)
    const address: Address = {
      protocol: PROTOCOL,
      action,
      document: host.name,
      version: host.version,
      client,
    }
    const reply = await this.http.send({ ...call, query: { ...address, file: file.id, ...call.query } })
    if (reply.status >= 300) throw this.failure(reply)
    return reply
  }

  private failure(reply: Reply): RemoteError {
    const refusal = refusalOf(reply) ?? ''
    const message = getKey(getKey(reply.json, 'error'), 'message')
    const isUnknownAction =
      refusal === 'malformed' && typeof message === 'string' && message.startsWith('`action`')
    if (!isUnknownAction) return this.http.failure(reply, ERROR_CODES.get(refusal))
    return new RemoteError(
      'filesUnsupported',
      `${this.http.place} runs a release of Statekeep that does not keep files. Upgrade it. Until then, files stay on the device that attached them`,
    )
  }

  /** How many parts the server says that it holds. Too few would keep an upload going for ever. */
  private partsHeld(reply: Reply, least: number, most: number): number {
    const parts = getKey(reply.json, 'statekeep') === PROTOCOL ? getKey(reply.json, 'parts') : undefined
    if (typeof parts === 'number' && Number.isInteger(parts) && parts >= least && parts <= most) return parts
    throw this.http.unexpectedAnswer("the state of an upload in Statekeep's sync protocol", { reply })
  }
}

/** Turns arriving bytes into one Blob for each whole part, which a browser may keep outside the page's memory. */
class PartCutter {
  private readonly buffer = new Uint8Array(FILE_PART_BYTES)
  private length = 0

  constructor(private readonly parts: Blob[]) {}

  add(bytes: Uint8Array): void {
    let offset = 0
    while (offset < bytes.length) {
      const piece = bytes.subarray(offset, offset + FILE_PART_BYTES - this.length)
      this.buffer.set(piece, this.length)
      this.length += piece.length
      offset += piece.length
      if (this.length < FILE_PART_BYTES) return
      this.parts.push(new Blob([this.buffer]))
      this.length = 0
    }
  }

  /** The bytes after the last whole part. */
  rest(): Blob {
    return new Blob([this.buffer.subarray(0, this.length)])
  }
}

/**
 * The body of the request for one part. It is read first, so that a file which cannot be read is not taken for a
 * network failure. Chromium then sends a Blob twice as fast as bytes, and `Response` makes one that `fetch` knows.
 */
async function readPart(file: FileInfo, blob: Blob, part: number): Promise<Blob> {
  const start = part * FILE_PART_BYTES
  try {
    const bytes = await blob.slice(start, start + FILE_PART_BYTES).arrayBuffer()
    return await new Response(bytes).blob()
  } catch (cause) {
    throw new RemoteError('remoteFailed', `"${file.name}" cannot be read: ${messageOf(cause)}`, { cause })
  }
}

/** Gives `take` the body piece by piece, or whole if the response has no stream. */
async function readBytes(response: Response, signal: AbortSignal, take: (bytes: Uint8Array) => void) {
  if (!response.body?.getReader)
    return take(new Uint8Array(await unlessAborted(response.arrayBuffer(), signal)))
  const reader = response.body.getReader()
  try {
    while (true) {
      const read = await unlessAborted(reader.read(), signal)
      if (read.done) return
      take(read.value)
    }
  } finally {
    // A `fetch` that ignores the signal would leave the connection open.
    reader.cancel().catch(() => {})
  }
}
