import { PluginKind, type Plugin } from '../../store/plugin.js'

/** Decides when the records below a node may expire, for a tree whose data is also kept elsewhere. */
export interface ExpiryGuard extends Plugin {
  /** Whether expired records may be deleted now. It may catch up with the other copies first. */
  mayExpire(): Promise<boolean>
}

/** Expiry asks the nearest guard above a collection. */
export const expiryGuards = /* @__PURE__ */ new PluginKind<ExpiryGuard>()

/** The guard of a tree whose records are deleted by somebody else. */
export const NEVER_EXPIRE: ExpiryGuard = { mayExpire: () => Promise.resolve(false) }
