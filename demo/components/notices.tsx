import { TriangleAlert } from 'lucide-react'
import type { ReactNode } from 'react'
import { usePersistence } from 'statekeep/react'
import { useSession } from '../session.js'
import { countOf } from './parts.js'

const REASONS_SHOWN = 3

/** Whatever has gone wrong with saving or syncing, and what can be done about it. */
export function Notices() {
  const { saved } = useSession()
  const { status, error, sync } = usePersistence(saved)
  // A retry that fails leaves its notice standing.
  const ignore = () => {}
  const reasons = new Set(sync?.rejected.flatMap(({ issues }) => issues.map(({ message }) => message)))
  return (
    <>
      {status === 'outdated' && (
        <Notice
          title="A newer version of this app is in use."
          action="Reload"
          onClick={() => location.reload()}
        >
          Changes made in this window are no longer saved.
        </Notice>
      )}
      {status === 'error' && (
        <Notice
          title="Your changes are not being saved."
          action="Retry"
          onClick={() => saved.flush().catch(ignore)}
        >
          {error?.message}
        </Notice>
      )}
      {sync?.status === 'error' && (
        <Notice title="Syncing has stopped." action="Retry" onClick={() => saved.sync!.now().catch(ignore)}>
          {sync.error?.message}
        </Notice>
      )}
      {!!sync?.rejected.length && (
        <Notice
          title={`The server rejected ${countOf(sync.rejected.length, 'change')}.`}
          action="Dismiss"
          onClick={() => saved.sync!.dismiss()}
        >
          Rolled back: {[...reasons].slice(0, REASONS_SHOWN).join('; ')}
        </Notice>
      )}
    </>
  )
}

function Notice(props: { title: string; children: ReactNode; action: string; onClick: () => void }) {
  return (
    <div className="notice" role="alert">
      <TriangleAlert />
      <p>
        <strong>{props.title}</strong> {props.children}
      </p>
      <button onClick={props.onClick}>{props.action}</button>
    </div>
  )
}
