// One server process. A push with the header `x-die` kills it just before or just after its COMMIT.
import { AsyncLocalStorage } from 'node:async_hooks'
import { createServer } from 'node:http'
import pg from 'pg'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { Board } from './board.js'

const fate = new AsyncLocalStorage()

class MortalClient extends pg.Client {
  query(text, ...rest) {
    const moment = text === 'COMMIT' && fate.getStore()
    const die = () => process.kill(process.pid, 'SIGKILL')
    if (moment === 'before') die()
    const result = super.query(text, ...rest)
    return moment === 'after' ? result.then(die) : result
  }
}

const handler = createSyncHandler({
  store: Board,
  database: new pg.Pool({ connectionString: process.env.DATABASE_URL, Client: MortalClient }),
  authorize: (request) => ({ operator: { id: request.headers.get('x-user') }, canWrite: true }),
  compactAfter: Number(process.env.COMPACT_AFTER),
})
const listener = toNodeListener((request) => fate.run(request.headers.get('x-die'), handler, request))
const server = createServer(listener).listen(0, '127.0.0.1', () => process.send(server.address().port))
process.on('disconnect', () => process.exit())
