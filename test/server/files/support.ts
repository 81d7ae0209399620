import { createHash, randomBytes } from 'node:crypto'
import { syncRemote } from 'statekeep/persist'
import { serverTransport } from '../../../src/files/server-transport.js'
import { FILE_PART_BYTES } from '../../../src/sync/remotes/file-protocol.js'

export const PART = FILE_PART_BYTES

/** A file of random bytes: its JSON, and the bytes. */
export function randomFile(size, more = {}) {
  const info = { id: crypto.randomUUID(), name: 'photo.png', type: 'image/png', size, ...more }
  const bytes = randomBytes(size)
  return { info, bytes, blob: new Blob([bytes]), hash: hashOf(bytes) }
}

export const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex')

/** One device's transport. `requests` lists what it has sent, as the action and the part. */
export function connect({ url, document }, user = 'editor', { fetch = globalThis.fetch, ...options } = {}) {
  const requests: string[] = []
  const recordingFetch = (address, init) => {
    const query = new URL(address).searchParams
    requests.push(`${query.get('action')} ${query.get('part') ?? ''}`.trim())
    return fetch(address, init)
  }
  const remote = syncRemote({ url, headers: { 'x-user': user }, fetch: recordingFetch, ...options })
  const ledger = { client: crypto.randomUUID() }
  const transport = serverTransport(remote, {
    name: document,
    version: 1,
    ready: Promise.resolve(),
    ledger: () => ledger,
  })
  const transfer = (more) => ({ signal: new AbortController().signal, onProgress() {}, ...more })
  const download = ({ info }, more?) => transport.download(info, transfer(more))
  return {
    requests,
    download,
    upload: ({ info, blob }, more?) => transport.upload(info, blob, transfer(more)),
    downloadHash: async (file) => hashOf(new Uint8Array(await (await download(file)).arrayBuffer())),
  }
}

/** A `files` store in memory. */
export function mapStore() {
  const held = new Map()
  return {
    held,
    put: async (key, bytes) => void held.set(key, bytes),
    get: async (key) => held.get(key),
    delete: async (key) => void held.delete(key),
  }
}

/** Begins an upload through a `WireClient`. */
export function startUpload(client, { info }) {
  return client.send('fileStart', { query: { file: info.id }, body: { name: info.name, size: info.size } })
}

/** Sends one part through a `WireClient`. */
export function sendPart(
  client,
  { info, bytes },
  part,
  body = bytes.subarray(part * PART, (part + 1) * PART),
) {
  const headers = { 'content-type': 'application/octet-stream' }
  return client.send('filePart', { query: { file: info.id, part }, headers, body, duplex: 'half' })
}
