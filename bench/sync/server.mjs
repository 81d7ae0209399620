// The server's process. It sends its port, and then answers each message with the times of its pushes.
import { createServer } from 'node:http'
import { PGlite } from '@electric-sql/pglite'
import pg from 'pg'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { Board } from './model.mjs'

const [place] = process.argv.slice(2)
const handler = createSyncHandler({
  store: Board,
  database: place.startsWith('postgres:')
    ? new pg.Pool({ connectionString: place })
    : await PGlite.create(place),
  authorize: () => ({ operator: { id: 'editor' }, canWrite: true }),
})
const pushTimes = []

async function timed(request) {
  const start = performance.now()
  const response = await handler(request)
  if (request.url.includes('action=push')) pushTimes.push(performance.now() - start)
  return response
}

const server = createServer(toNodeListener(timed))
// Building a large document keeps the clients busy for longer than the default allows.
server.keepAliveTimeout = 600_000
server.listen(0, '127.0.0.1', () => process.send(server.address().port))
process.on('message', () => process.send(pushTimes.splice(0)))
process.on('disconnect', () => process.exit())
