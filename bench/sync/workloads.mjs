import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { request } from 'node:http'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { when } from 'mobx'
import { getSnapshot } from 'statekeep'
import { memoryStorage, persist, syncRemote } from 'statekeep/persist'
import { median } from '../support/measure.mjs'
import { Board, makeTasks } from './model.mjs'

const CLIENTS = 100
const LOAD_MS = 5000
const EDITS = 300

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)))

/** Starts the server in a process of its own, on a connection string or a PGlite folder. */
export async function startServer(place) {
  const child = fork(new URL('server.mjs', import.meta.url), [place])
  const next = async () => (await once(child, 'message'))[0]
  const url = `http://127.0.0.1:${await next()}/`
  return {
    url,
    pushTimes: () => (child.send('times'), next()),
    stop: () => (child.kill(), once(child, 'exit')),
  }
}

async function openDevice(url, name, tasks, fetch) {
  const store = new Board()
  if (tasks) store.tasks.addAll(tasks)
  const saved = persist(store, { name, storage: memoryStorage(), remote: syncRemote({ url, fetch }) })
  await saved.ready
  await saved.sync.now()
  return { store, saved }
}

/** Pushes per second from 100 clients that each wait for an answer. They speak the protocol, to spare the CPU. */
export async function throughput({ url }, documents) {
  const nameOf = (index) => `load-${documents}-${index % documents}`
  const post = async (index, action, body) => {
    const query = new URLSearchParams({
      protocol: 1,
      action,
      document: nameOf(index),
      version: 1,
      client: index,
    })
    const sending = request(`${url}?${query}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    })
    const [response] = await once(sending.end(JSON.stringify(body)), 'response')
    assert.equal(response.statusCode, 200)
    return json(response)
  }
  await times(CLIENTS, (index) =>
    post(index, 'create', { counter: 1, state: { data: { tasks: makeTasks(CLIENTS) } } }),
  )
  const counters = new Array(CLIENTS).fill(1)
  const run = async (duration) => {
    const start = performance.now()
    let pushes = 0
    await times(CLIENTS, async (index) => {
      for (; performance.now() - start < duration; pushes++) {
        const counter = ++counters[index]
        const changes = [{ op: 'set', path: ['tasks', `task-${index}`, 'title'], value: `Edit ${counter}` }]
        await post(index, 'push', { settled: counter - 1, changeSets: [{ counter, changes }] })
      }
    })
    return (1000 * pushes) / (performance.now() - start)
  }
  await run(LOAD_MS / 2)
  const rate = await run(LOAD_MS)

  for (const [index, counter] of counters.entries()) {
    if (index % 10 > 0) continue
    const { store, saved } = await openDevice(url, nameOf(index))
    assert.equal(store.tasks.get(`task-${index}`).title, `Edit ${counter}`)
    await saved.dispose()
  }
  return rate
}

/** The median time from an edit on one device to the same in another's store. Up to 50 edits start a second. */
export async function latency({ url }, documents) {
  const pairs = await times(documents, async (index) => {
    const name = `live-${documents}-${index}`
    return [await openDevice(url, name, makeTasks(100)), await openDevice(url, name)]
  })
  const waits = []
  await times(documents, async (index) => {
    const [mine, theirs] = pairs[index].map(({ store }) => store.tasks.get('task-1'))
    await sleep(20 * index)
    for (let edit = 0; edit < EDITS / documents; edit++) {
      const pause = sleep(20 * documents)
      const start = performance.now()
      mine.title = `Edit ${edit}`
      await when(() => theirs.title === `Edit ${edit}`, { timeout: 60_000 })
      waits.push(performance.now() - start)
      await pause
    }
  })
  await Promise.all(pairs.flat().map(({ saved }) => saved.dispose()))
  return median(waits)
}

/** What an edit costs in a document of some size: the bytes of its requests and answers, and the server's time. */
export async function editCost(server, size) {
  const name = `size-${size}`
  let bytes = 0
  const counting = async (url, init) => {
    const response = await fetch(url, init)
    if (url.includes('action=events')) return response
    bytes +=
      new URL(url).search.length +
      Buffer.byteLength(init.body ?? '') +
      (await response.clone().arrayBuffer()).byteLength
    return response
  }
  const { store, saved } = await openDevice(server.url, name, makeTasks(size), counting)
  const kinds = [
    (n) => (store.tasks.get(`task-${size >> 1}`).title = `Edit ${n}`),
    (n) => store.tasks.add({ id: `new-${n}`, code: `N-${n}`, title: 'A new task' }),
    (n) => store.tasks.delete(`task-${n}`, { operator: { id: 'editor' } }),
  ]
  const rounds = 40
  bytes = 0
  const slowest = []
  for (const edit of kinds) {
    await server.pushTimes()
    for (let n = 0; n < rounds; n++) {
      edit(n)
      await when(() => saved.sync.pending === 0, { timeout: 60_000 })
    }
    slowest.push(median(await server.pushTimes()))
  }
  const cost = { bytes: bytes / rounds / kinds.length, ms: Math.max(...slowest) }

  const other = await openDevice(server.url, name)
  assert.deepEqual(saved.sync.rejected.length, 0)
  assert.deepEqual(getSnapshot(other.store), getSnapshot(store))
  await Promise.all([saved.dispose(), other.saved.dispose()])
  return cost
}
