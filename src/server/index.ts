export { authenticate } from './authenticate.js'
export { createSyncHandler, type Access, type SyncHandler, type SyncHandlerOptions } from './handler.js'
export { toNodeListener } from './node-listener.js'
export { checkPassword, salt } from './passwords.js'
