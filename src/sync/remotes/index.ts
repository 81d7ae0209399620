export type { HttpOptions } from './http.js'
export { restRemote, type RestRemoteOptions } from './rest-remote.js'
export { syncRemote } from './sync-remote.js'
