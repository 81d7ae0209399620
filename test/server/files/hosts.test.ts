import { fork } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { get } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import compression from 'compression'
import express5 from 'express'
import express4 from 'express4'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Board } from '../board.js'
import { bundle } from '../bundle.js'
import { authorize, listen, useDatabase } from '../support.js'
import { connect, mapStore, PART, randomFile } from './support.js'

const held = useDatabase('PostgreSQL')

async function start(mount, options = {}) {
  const handler = createSyncHandler({ store: Board, database: held.database, authorize, ...options })
  onTestFinished(() => handler.close())
  const { url } = await listen(mount(toNodeListener(handler)))
  return { url, handler, document: crypto.randomUUID() }
}

/** Begins a download, and reads none of it. */
async function openDownload({ url, document }, { info }) {
  const query = new URLSearchParams({
    protocol: 1,
    action: 'file',
    document,
    version: 1,
    client: 'c',
    file: info.id,
  })
  const headers = { 'x-user': 'viewer', 'accept-encoding': 'gzip' }
  const [response] = await once(get(`${url}?${query}`, { headers }), 'response')
  return response
}

describe.each([
  [4, express4],
  [5, express5],
])('Express %i with compression()', (_version, express) => {
  const behind = (parser) => (listener) => express().use(compression(), parser).use('/api/sync', listener)

  test.each([
    ['json', express.json({ limit: '1mb' })],
    ['raw', express.raw({ type: '*/*', limit: '1mb' })],
    ['urlencoded', express.urlencoded({ extended: false })],
  ])('and %s passes a file', async (_name, parser) => {
    const device = connect(await start(behind(parser)))
    const file = randomFile(PART + 1)
    await device.upload(file)
    expect(await device.downloadHash(file)).toBe(file.hash)
  })

  test('and a parser that reads bytes as text stores no damaged file', async () => {
    const device = connect(await start(behind(express.text({ type: '*/*' }))))
    // As text, these become one replacement character, which has three bytes too.
    const file = { ...randomFile(3), blob: new Blob([Uint8Array.of(0xf0, 0x9f, 0x99)]) }
    await expect(device.upload(file)).rejects.toThrow('body parser')
    await expect(device.download(file)).rejects.toMatchObject({ code: 'notFound' })
  })

  test("and a parser's limit is not taken for the server's, so the file is tried again", async () => {
    const device = connect(await start(behind(express.raw())))
    await expect(device.upload(randomFile(PART))).rejects.toMatchObject({
      code: 'remoteFailed',
      message: expect.stringContaining('413'),
    })
  })
})

test.each([
  ['node:http', (listener) => listener],
  ['Express', (listener) => express5().use(compression(), express5.json()).use('/api/sync', listener)],
])('%s takes 100 MB part by part, and reads no further ahead than its client', async (_name, mount) => {
  const files = mapStore()
  let partsRead = 0
  function countingGet(key) {
    partsRead++
    return files.get(key)
  }
  const server = await start(mount, { files: { ...files, get: countingGet } })
  const file = randomFile(100_000_000)
  await connect(server).upload(file)
  expect(Math.max(...[...files.held.values()].map((bytes) => bytes.buffer.byteLength))).toBe(PART)

  const response = await openDownload(server, file)
  await sleep(500)
  const hash = createHash('sha256')
  let received = 0
  let furthestAhead = 0
  for await (const chunk of response) {
    furthestAhead = Math.max(furthestAhead, partsRead - received / PART)
    received += chunk.length
    hash.update(chunk)
  }
  expect(hash.digest('hex')).toBe(file.hash)
  // The system's socket buffers hold most of these.
  expect(furthestAhead).toBeLessThan(48)
})

test('close() does not wait for a slow download, which ends in an error and not in half a file', async () => {
  const server = await start((listener) => listener, { files: mapStore() })
  const file = randomFile(60 * PART)
  await connect(server).upload(file)
  const response = await openDownload(server, file)
  await server.handler.close()
  await expect(response.toArray()).rejects.toThrow('aborted')
})

test.each(['before', 'after'])(
  'an upload outlives a server that is killed just %s a commit',
  async (moment) => {
    const folder = await mkdtemp(join(tmpdir(), 'statekeep-files-'))
    onTestFinished(() => rm(folder, { recursive: true }))
    await bundle('cluster.fixture.ts', join(folder, 'server.cjs'), { format: 'cjs', logLevel: 'error' })
    const child = fork(join(folder, 'server.cjs'), {
      env: { DATABASE_URL: held.url, COMPACT_AFTER: '1000' },
      execArgv: [],
    })
    onTestFinished(() => void child.kill())
    const [port] = await once(child, 'message')

    const survivor = await start((listener) => listener)
    const file = randomFile(2 * PART + 1)
    const killingFetch = (url, init) =>
      fetch(url, url.endsWith('part=1') ? { ...init, headers: { ...init.headers, 'x-die': moment } } : init)
    const doomed = connect({ ...survivor, url: `http://127.0.0.1:${port}/` }, 'editor', {
      fetch: killingFetch,
    })
    await expect(doomed.upload(file)).rejects.toMatchObject({ code: 'offline' })

    const device = connect(survivor)
    await expect(connect(survivor).download(file)).rejects.toMatchObject({ code: 'notFound' })
    await device.upload(file)
    expect(device.requests).toEqual([
      'fileStart',
      ...(moment === 'before' ? ['filePart 1'] : []),
      'filePart 2',
    ])
    expect(await device.downloadHash(file)).toBe(file.hash)
  },
)
