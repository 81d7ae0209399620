import assert from 'node:assert/strict'
import { startApi } from './crud/api.mjs'
import { statekeep, tanStackDb } from './crud/subjects.mjs'
import { medianMs } from './support/measure.mjs'
import { makeTasks, readAll } from './support/records.mjs'

const RECORDS = 10_000
const FIRST_LIST = 'the first list'
const UNCHANGED = 'a pull that finds no change'
const ONE_CHANGED = 'a pull that finds one change'
const REQUESTS = '100 offline edits of 10 records, and catching up'

function firstListMs(open, api) {
  return medianMs({
    warmUps: 2,
    work: () => open(api.url),
    async check(client) {
      assert.equal(readAll(client.records()), readAll(api.rows))
      await client.close()
    },
  })
}

/** `changeServer` runs before each pull. */
async function pullMs(open, api, changeServer) {
  const client = await open(api.url)
  const time = await medianMs({
    warmUps: 2,
    setup() {
      changeServer?.()
      return api.requests
    },
    work: () => client.pull(),
    check(_answer, requestsBefore) {
      assert.ok(api.requests > requestsBefore)
      assert.equal(client.get(api.rows[0].id).title, api.rows[0].title)
    },
  })
  await client.close()
  return time
}

async function requestsForEdits(open, api) {
  const client = await open(api.url)
  const edits = Array.from({ length: 100 }, (_, n) => ({ id: `task-${n % 10}`, title: `Edit ${n}` }))
  const before = api.requests
  await client.editOffline(edits)
  const requests = api.requests - before
  for (const [index, { id, title }] of edits.slice(-10).entries()) {
    assert.equal(api.rows[index].title, title)
    assert.equal(client.get(id).title, title)
  }
  await client.close()
  return requests
}

async function measure(open, { isTimed = true } = {}) {
  const api = await startApi(makeTasks(RECORDS))
  const figures = {}
  if (isTimed) {
    figures[FIRST_LIST] = await firstListMs(open, api)
    figures[UNCHANGED] = await pullMs(open, api)
    figures[ONE_CHANGED] = await pullMs(open, api, () =>
      api.update('task-0', { title: `At ${api.requests}` }),
    )
  }
  figures[REQUESTS] = await requestsForEdits(open, api)
  api.close()
  return figures
}

export default {
  title: 'A REST API: 10,000 records, over HTTP on loopback',
  rows: {
    [FIRST_LIST]: { unit: 'ms', times: 1 },
    [UNCHANGED]: { unit: 'ms', times: 1 },
    [ONE_CHANGED]: { unit: 'ms', times: 1 },
    [REQUESTS]: { unit: 'requests', times: 1 },
  },
  peers: ['TanStack DB', 'TanStack DB, one transaction'],
  subjects: {
    Statekeep: async () => measure(await statekeep()),
    'TanStack DB': async () => measure(await tanStackDb({ isOneTransaction: false })),
    'TanStack DB, one transaction': async () =>
      measure(await tanStackDb({ isOneTransaction: true }), { isTimed: false }),
  },
}
