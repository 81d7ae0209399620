import { Check, Cloud, CloudAlert, CloudOff, LoaderCircle, RefreshCw, TriangleAlert } from 'lucide-react'
import { usePersistence } from 'statekeep/react'
import { useSession } from '../session.js'

const SAVING = {
  loading: [LoaderCircle, 'Loading', 'busy'],
  saving: [LoaderCircle, 'Saving', 'busy'],
  saved: [Check, 'Saved', 'good'],
  error: [TriangleAlert, 'Not saved', 'bad'],
  outdated: [TriangleAlert, 'Outdated', 'bad'],
  closed: [TriangleAlert, 'Closed', 'bad'],
} as const

const SYNCING = {
  syncing: [RefreshCw, 'Syncing', 'busy'],
  synced: [Cloud, 'Synced', 'good'],
  offline: [CloudOff, 'Offline', 'waiting'],
  error: [CloudAlert, 'Sync failed', 'bad'],
} as const

export function Status() {
  const { status, sync } = usePersistence(useSession().saved)
  const [SaveIcon, saveText, saveTone] = SAVING[status]
  const [SyncIcon, syncText, syncTone] = SYNCING[sync?.status ?? 'offline']
  // Screen readers hear of trouble through the notices, and not of every keystroke being saved.
  return (
    <div className="status">
      <span className={`pill ${saveTone}`} role="status" aria-live="off" aria-label="On this device">
        <SaveIcon /> {saveText}
      </span>
      {sync && (
        <span className={`pill ${syncTone}`} role="status" aria-live="off" aria-label="On the server">
          <SyncIcon /> {syncText}
          {sync.pending > 0 && ` · ${sync.pending} pending`}
        </span>
      )}
    </div>
  )
}
