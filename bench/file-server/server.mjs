// The server's process. It sends its port. After the message `watch` it samples its memory, and `report` ends that.
// `resident` asks how far its resident memory has been above where it was at the first `watch`.
import { readFile, rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { PGlite } from '@electric-sql/pglite'
import express from 'express'
import pg from 'pg'
import { Store } from 'statekeep'
import { createSyncHandler, toNodeListener } from 'statekeep/server'

const SAMPLE_MS = 100
const [place, folder] = process.argv.slice(2)

const handler = createSyncHandler({
  store: class extends Store.with({}) {},
  database: place.startsWith('postgres:')
    ? new pg.Pool({ connectionString: place })
    : await PGlite.create(place),
  authorize: () => ({ canWrite: true }),
  files: folder && {
    put: (key, bytes) => writeFile(join(folder, key), bytes, { flush: true }),
    get: (key) => readFile(join(folder, key)),
    delete: (key) => rm(join(folder, key), { force: true }),
  },
})

/** The bytes that the process holds on to, without its garbage. */
function heldBytes() {
  // The buffers that one collection finds dead are counted until the next.
  globalThis.gc()
  globalThis.gc()
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

let firstResident
let mostResident = 0
setInterval(() => {
  if (firstResident) mostResident = Math.max(mostResident, process.memoryUsage.rss())
}, 10)

let stopWatching
process.on('message', (message) => {
  if (message === 'resident') return process.send(mostResident - firstResident)
  if (message === 'report') return process.send(stopWatching())
  const before = heldBytes()
  firstResident ??= process.memoryUsage.rss()
  let peak = before
  let timer
  const sample = () => {
    peak = Math.max(peak, heldBytes())
    timer = setTimeout(sample, SAMPLE_MS)
  }
  sample()
  stopWatching = () => {
    clearTimeout(timer)
    return peak - before
  }
  process.send('watching')
})
process.on('disconnect', () => process.exit())

const listener = toNodeListener(handler)
const app = folder ? express().use(express.json(), listener) : listener
const server = createServer((request, response) => {
  // The benchmark's page has another port.
  response.setHeader('access-control-allow-origin', '*')
  response.setHeader('access-control-allow-headers', 'content-type')
  if (request.method === 'OPTIONS') response.end()
  else app(request, response)
})
server.listen(0, '127.0.0.1', () => process.send(server.address().port))
