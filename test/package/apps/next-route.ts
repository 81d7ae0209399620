import { Store, types } from 'statekeep'
import { createSyncHandler, type SyncHandler } from 'statekeep/server'
import { openDatabase } from './database'

class Notes extends Store.with({ title: types.str }) {}

let handler: SyncHandler | undefined

// `next build` loads this module, so the database is opened by the first request.
function handle(request: Request) {
  handler ??= createSyncHandler({
    store: Notes,
    database: openDatabase(),
    authorize: () => ({ canWrite: true }),
  })
  return handler(request)
}

export { handle as GET, handle as POST }
