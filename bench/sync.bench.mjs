import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const DOCUMENTS = { 'one document': 1, '100 documents': 100 }
const SIZES = { 100: 100, '10,000': 10_000, '100,000': 100_000 }
const WIRE_GROWTH = 'wire, 100,000 records against 100'
const SERVER_GROWTH = 'server, 100,000 records against 100'

const rowsFor = (cases, label, row) =>
  Object.fromEntries(Object.keys(cases).map((name) => [label(name), row]))
const pushes = (name) => `pushes, ${name}`
const seen = (name) => `until another device sees an edit, ${name}`
const wire = (name) => `an edit on the wire, ${name} records`
const served = (name) => `an edit on the server, ${name} records`

async function measure(place) {
  const { editCost, latency, startServer, throughput } = await import('./sync/workloads.mjs')
  const server = await startServer(place)
  const figures = {}
  try {
    for (const [name, count] of Object.entries(DOCUMENTS)) {
      figures[pushes(name)] = await throughput(server, count)
      figures[seen(name)] = await latency(server, count)
    }
    for (const [name, size] of Object.entries(SIZES)) {
      const { bytes, ms } = await editCost(server, size)
      Object.assign(figures, { [wire(name)]: bytes, [served(name)]: ms })
    }
  } finally {
    await server.stop()
  }
  const growth = (label) => figures[label('100,000')] / figures[label('100')]
  return { ...figures, [WIRE_GROWTH]: growth(wire), [SERVER_GROWTH]: growth(served) }
}

export default {
  title: 'Sync: one server process, over HTTP on loopback',
  rows: {
    ...rowsFor(DOCUMENTS, pushes, { unit: 'per s', higherIsBetter: true }),
    ...rowsFor(DOCUMENTS, seen, { unit: 'ms' }),
    ...rowsFor(SIZES, wire, { unit: 'B' }),
    // The slowest of changing, adding and deleting a record.
    ...rowsFor(SIZES, served, { unit: 'ms' }),
    [WIRE_GROWTH]: { unit: '×', atMost: 1.1 },
    [SERVER_GROWTH]: { unit: '×', atMost: 2 },
  },
  peers: [],
  subjects: {
    async PostgreSQL() {
      const { startPostgres } = await import('../test/support/postgres.js')
      const postgres = await startPostgres()
      return measure(await postgres.createDatabase()).finally(() => postgres.stop())
    },
    async 'PGlite on disk'() {
      const folder = await mkdtemp(join(tmpdir(), 'statekeep-pglite-'))
      return measure(folder).finally(() => rm(folder, { recursive: true }))
    },
  },
}
