import { when } from 'mobx'
import { EXPIRY_LABEL } from '../db/api/expiry.js'
import type { TabLog } from './log/tab-log.js'
import type { SyncState } from './sync-host.js'

/**
 * Makes the check that a store runs before it deletes expired records: it catches up, and says whether the
 * store is now current. A delete wins over an edit, so expiring a stale copy would destroy a record that
 * another tab or device has renewed.
 */
export function expiryGate(log: TabLog, sync: SyncState | undefined): () => Promise<boolean> {
  // A refused delete brings its record back, which would be deleted and refused without end.
  let wasRefused = false
  if (sync) {
    const isRefused = () => sync.rejected.some(({ label }) => label === EXPIRY_LABEL)
    when(isRefused, () => {
      wasRefused = true
    })
  }
  return async () => {
    // What could not be loaded is not saved either, so there is nothing to destroy.
    if (!(await succeeds(log.attempt()))) return log.phase === 'failed'
    // A profile that has synced before will push the delete on a later visit.
    if (!sync) return !log.fold.ledger
    const isDetached = () => sync.error?.code === 'detached'
    while (!wasRefused || isDetached()) {
      // Asking sooner would pass over the backoff.
      await when(() => !sync.error || isDetached())
      if (isDetached() || (await succeeds(sync.now()))) return true
      if (!sync.error) break
    }
    return false
  }
}

function succeeds(work: Promise<void>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  )
}
