import { GitMerge } from 'lucide-react'
import { useState } from 'react'
import { StatekeepError } from 'statekeep'
import type { Conflict } from 'statekeep/persist'
import { usePersistence, useValue } from 'statekeep/react'
import { describe, restore } from '../model/lost-values.js'
import { useSession } from '../session.js'
import { countOf } from './parts.js'

/** The values that merging has lost, newest first. Each can be restored or dismissed. */
export function Conflicts() {
  const { saved } = useSession()
  const { conflicts } = usePersistence(saved)
  if (conflicts.length === 0) return null
  return (
    <section className="conflicts" aria-label="Conflicts">
      <div className="conflicts-head">
        <GitMerge />
        <p role="status">
          <strong>{countOf(conflicts.length, 'edit')} did not survive a merge.</strong>
        </p>
        {conflicts.length > 1 && <button onClick={() => saved.dismissConflict()}>Dismiss all</button>}
      </div>
      <ul>
        {[...conflicts].reverse().map((conflict) => (
          <ConflictRow key={conflict.id} conflict={conflict} />
        ))}
      </ul>
    </section>
  )
}

function ConflictRow({ conflict }: { conflict: Conflict }) {
  const { tracker, saved } = useSession()
  const { record, field, value } = useValue(() => describe(tracker, conflict))
  const [failure, setFailure] = useState<string>()

  function restoreValue() {
    try {
      restore(tracker, conflict)
      saved.dismissConflict(conflict)
    } catch (error) {
      if (!(error instanceof StatekeepError)) throw error
      setFailure(error.message)
    }
  }

  const subject = record === undefined ? 'Its record' : `“${record}”`
  const cause =
    conflict.kind === 'deleted' ? 'was deleted elsewhere' : 'was changed elsewhere at the same time'
  return (
    <li>
      <p>
        <span className="lost">
          {field && <span className="field-name">{field}: </span>}
          {value}
        </span>
        <span className={failure ? 'error' : 'cause'}>{failure ?? `${subject} ${cause}.`}</span>
      </p>
      <button aria-label={`Restore: ${value}`} onClick={restoreValue}>
        Restore
      </button>
      <button aria-label={`Dismiss: ${value}`} onClick={() => saved.dismissConflict(conflict)}>
        Dismiss
      </button>
    </li>
  )
}
