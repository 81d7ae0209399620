import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { getSnapshot } from 'statekeep'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { Board, board, task } from './board.js'
import { bundle } from './bundle.js'
import { dump, insert, useDatabase, WireClient } from './support.js'

const CLIENTS = 50
const EDITS = 6
const held = useDatabase('PostgreSQL')
let folder

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'statekeep-cluster-'))
  await bundle('cluster.fixture.ts', join(folder, 'server.cjs'), { format: 'cjs', logLevel: 'error' })
})
afterAll(() => rm(folder, { recursive: true }))

async function startProcess(compactAfter) {
  const env = { DATABASE_URL: held.url, COMPACT_AFTER: `${compactAfter}` }
  const child = fork(join(folder, 'server.cjs'), { env, execArgv: [] })
  onTestFinished(() => void child.kill())
  const exited = once(child, 'exit')
  const [port] = await once(child, 'message')
  return { url: `http://127.0.0.1:${port}/`, exited }
}

const everyId = Array.from(
  { length: CLIENTS * EDITS },
  (_, n) => `${n % CLIENTS}-${Math.floor(n / CLIENTS)}`,
).sort()

test.each(['before', 'after'])(
  'a server killed just %s a commit loses, doubles and skips nothing',
  async (moment) => {
    const [doomed, survivor] = await Promise.all([startProcess(1e9), startProcess(1e9)])
    const document = crypto.randomUUID()
    const clients = Array.from({ length: CLIENTS }, (_, index) => {
      return new WireClient({ url: (index % 2 ? survivor : doomed).url, document, user: `user ${index}` })
    })
    // Both processes make the tables, and every client offers the first state, at the same time.
    await Promise.all(clients.map((client) => client.create(board({ tasks: [] }))))
    const start = await clients[0].send('pull')
    let counterAtDeath

    const histories = await Promise.all(
      clients.map(async (client, index) => {
        const history = []
        let { cursor } = start
        const take = (page) => {
          expect(page.kind).toBe('log')
          history.push(...page.entries.map(({ changes }) => changes[0].value.id))
          cursor = page.cursor
        }
        for (let edit = 0; edit < EDITS; edit++) {
          const id = `${index}-${edit}`
          const body = {
            settled: edit + 1,
            cursor,
            changeSets: [{ counter: edit + 2, changes: [insert(`tasks/${id}`, task(id))] }],
          }
          const isFatal = index === 0 && edit === 2
          const answer = await client
            .send('push', { body, headers: isFatal ? { 'x-die': moment } : {} })
            .catch(async () => {
              await doomed.exited
              client.url = survivor.url
              if (isFatal) counterAtDeath = (await client.send('pull', { query: { cursor } })).counter
              return client.send('push', { body })
            })
          expect(answer).toMatchObject({ status: 200, counter: edit + 2 })
          take(answer.page)
          // Pulls take no lock, so they run beside the other process's commits.
          await client.send('pull', { query: { cursor } }).then(take, () => {})
        }
        client.url = survivor.url
        return async () => (take(await client.send('pull', { query: { cursor } })), history)
      }),
    )

    expect(await doomed.exited).toEqual([null, 'SIGKILL'])
    expect(counterAtDeath).toBe(moment === 'before' ? 3 : 4)
    const { log } = await dump(held.database, document)
    const order = log.map((row) => JSON.parse(row.changes)[0].value.id)
    expect(order.toSorted()).toEqual(everyId)
    expect(log.map((row) => Number(row.position))).toEqual(everyId.map((_, index) => index + 1))
    for (const finish of histories) expect(await finish()).toEqual(order)
  },
)

test('50 devices converge through compactions and the death of one server', async () => {
  const servers = await Promise.all([startProcess(2000), startProcess(2000)])
  const name = crypto.randomUUID()
  await new WireClient({ url: servers[0].url, document: name, user: 'admin' }).create(board({ tasks: [] }))
  let pushes = 0
  // A load balancer: it alternates between the servers, and fails over.
  let turn = 0
  const balance = async (url, init) => {
    const chosen = turn++ % 2
    const send = (server, headers) =>
      fetch(server.url + new URL(url).search, { ...init, headers: { ...init.headers, ...headers } })
    const isFatal = chosen === 0 && url.includes('action=push') && ++pushes === 30
    return send(servers[chosen], isFatal && { 'x-die': 'after' }).catch(() => send(servers[1]))
  }
  const devices = Array.from({ length: CLIENTS }, (_, index) => {
    const store = new Board()
    const remote = syncRemote({
      url: servers[0].url,
      headers: { 'x-user': `user ${index}` },
      fetch: balance,
      timeoutMs: 100_000,
    })
    const saved = persist(store, { name, storage: memoryStorage(), remote, onError: () => {} })
    onTestFinished(() => saved.dispose())
    // An answer that the kill cuts off fails one exchange.
    return { store, saved, sync: () => saved.sync.now().catch(() => saved.sync.now()) }
  })
  await Promise.all(
    devices.map(async ({ store, sync }, index) => {
      for (let edit = 0; edit < EDITS; edit++) {
        store.tags.push(`${index}-${edit}`)
        await sync()
      }
    }),
  )
  expect(await servers[0].exited).toEqual([null, 'SIGKILL'])
  await Promise.all(devices.map(({ sync }) => sync()))
  const { tags } = getSnapshot(devices[0].store)
  expect(tags.toSorted()).toEqual(everyId)
  for (const { store, saved } of devices) {
    expect([getSnapshot(store).tags, saved.sync.pending, saved.sync.rejected]).toEqual([tags, 0, []])
  }
  expect((await dump(held.database, name)).log.length).toBeLessThan(everyId.length)
})
