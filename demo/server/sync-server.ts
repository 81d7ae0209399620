import { PGlite } from '@electric-sql/pglite'
import { Pool } from 'pg'
import { createSyncHandler, toNodeListener } from 'statekeep/server'
import { guest } from '../model/records.js'
import { Tracker } from '../model/tracker.js'

/** The demo's backend: on PostgreSQL if `DATABASE_URL` is set, else on PGlite in `dataFolder`. */
export async function startSyncServer(dataFolder: string) {
  const connectionString = process.env.DATABASE_URL
  const database = connectionString ? new Pool({ connectionString }) : new PGlite(dataFolder)
  // An idle connection that the database drops would otherwise end the process. The pool opens another.
  if (database instanceof Pool) database.on('error', (error) => console.warn(`PostgreSQL: ${error.message}`))
  const handler = createSyncHandler({
    store: Tracker,
    database,
    // A real app would look at the request's cookie or token here. This one listens on loopback only.
    authorize: (_request, name) => (name === 'tracker' ? { operator: guest, canWrite: true } : null),
  })
  return {
    listener: toNodeListener(handler),
    async close() {
      await handler.close()
      await ('end' in database ? database.end() : database.close())
    },
  }
}
