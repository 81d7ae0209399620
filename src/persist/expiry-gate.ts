import { when } from 'mobx'
import { EXPIRY_LABEL } from '../collection/expiry.js'
import type { TabLog } from './log/tab-log.js'
import type { SyncState } from './sync/host.js'

/**
 * A store's `mayExpire`. A delete wins over an edit, so expiring a stale copy would destroy a record
 * that another tab or device has renewed.
 */
export function expiryGate(log: TabLog, sync: SyncState | undefined): () => Promise<boolean> {
  // A refused delete brings its record back, which would be deleted and refused without end.
  let wasRefused = false
  const isRefused = () => sync!.rejected.some(({ label }) => label === EXPIRY_LABEL)
  if (sync) when(isRefused, () => (wasRefused = true))
  return async () => {
    await log.attempt().catch(() => {})
    if (!sync || log.phase !== 'open' || sync.error?.code === 'detached') return true
    if (wasRefused) return false
    // Asking now would pass over the backoff.
    await when(() => !sync.error)
    return sync.now().then(
      () => true,
      () => false,
    )
  }
}
