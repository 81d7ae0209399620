import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { inBrowser } from './support/browser.mjs'

const SIZE = 100_000_000
const PART = 1_048_576

function urlOf(port, action, file, part = 0) {
  const query = new URLSearchParams({
    protocol: 1,
    action,
    document: 'd',
    version: 1,
    client: 'c',
    file,
    part,
  })
  return `http://127.0.0.1:${port}/?${query}`
}

async function upload(port, file, bytes) {
  async function post(action, part, type, body) {
    const init = { method: 'POST', headers: { 'content-type': type }, body }
    const response = await fetch(urlOf(port, action, file, part), init)
    assert.equal(response.status, 200, await response.text())
  }
  await post('fileStart', 0, 'application/json', JSON.stringify({ name: file, size: bytes.length }))
  for (let part = 0; part * PART < bytes.length; part++) {
    await post('filePart', part, 'application/octet-stream', bytes.subarray(part * PART, (part + 1) * PART))
  }
}

async function download(port, file, expectedHash) {
  const response = await fetch(urlOf(port, 'file', file))
  const hash = createHash('sha256')
  for await (const chunk of response.body) hash.update(chunk)
  assert.equal(hash.digest('hex'), expectedHash)
}

/** Runs `work(port, child)` while a server on these places runs in a process of its own. */
async function withServer(places, work) {
  const child = fork(new URL('file-server/server.mjs', import.meta.url), places)
  try {
    const [port] = await once(child, 'message')
    return await work(port, child)
  } finally {
    child.kill()
    await once(child, 'exit')
  }
}

async function fromNode(port, child) {
  const next = async () => (await once(child, 'message'))[0]
  async function megabytesHeldDuring(work) {
    child.send('watch')
    await next()
    await work()
    child.send('report')
    return (await next()) / 1e6
  }
  async function millisecondsFor(work) {
    const start = performance.now()
    await work()
    return performance.now() - start
  }

  function residentGrowth() {
    child.send('resident')
    return next()
  }

  const bytes = randomBytes(SIZE)
  const hash = createHash('sha256').update(bytes).digest('hex')
  await upload(port, 'warm-up', bytes.subarray(0, 3 * PART))
  // Memory comes first, before an earlier large file could have grown a pool. Sampling it slows the server.
  return {
    'memory held, up': await megabytesHeldDuring(() => upload(port, 'sampled', bytes)),
    'memory held, down': await megabytesHeldDuring(() => download(port, 'sampled', hash)),
    up: await millisecondsFor(() => upload(port, 'timed', bytes)),
    down: await millisecondsFor(() => download(port, 'timed', hash)),
    'resident memory, growth': (await residentGrowth()) / 1e6,
  }
}

/** One profile attaches the file, and another reads it. */
async function fromChromium(port) {
  const inProfile = (step, given) =>
    inBrowser(new URL('file-server/page.mjs', import.meta.url), (page) =>
      page.evaluate(([name, input]) => fixture[name](input), [step, given]),
    )
  const transfer = { url: `http://127.0.0.1:${port}/`, size: SIZE }
  const up = await inProfile('upload', transfer)
  const down = await inProfile('download', { ...transfer, last: up.last })
  return { up: up.time, down: down.time, 'longest block in the page': Math.max(up.block, down.block) }
}

async function withPostgres(work) {
  const { startPostgres } = await import('../test/support/postgres.js')
  const postgres = await startPostgres()
  return work(await postgres.createDatabase()).finally(() => postgres.stop())
}

async function withFolder(work) {
  const folder = await mkdtemp(join(tmpdir(), 'statekeep-files-'))
  return work(folder).finally(() => rm(folder, { recursive: true }))
}

export default {
  title: 'A file of 100 MB through the sync server, over HTTP on loopback',
  rows: {
    up: { unit: 'ms' },
    down: { unit: 'ms' },
    // The highest sample of the heap and the buffers after a collection, above the level before.
    'memory held, up': { unit: 'MB', atMost: 25 },
    'memory held, down': { unit: 'MB', atMost: 25 },
    // This includes garbage, and what the database's own code takes if it runs in the process.
    'resident memory, growth': { unit: 'MB' },
    'longest block in the page': { unit: 'ms', subject: 'PostgreSQL, from Chromium', atMost: 50 },
  },
  peers: [],
  subjects: {
    PostgreSQL: () => withPostgres((url) => withServer([url], fromNode)),
    'PGlite on disk': () => withFolder((folder) => withServer([folder], fromNode)),
    'a folder as the store, behind Express': () =>
      withPostgres((url) => withFolder((folder) => withServer([url, folder], fromNode))),
    'PostgreSQL, from Chromium': () => withPostgres((url) => withServer([url], fromChromium)),
  },
}
