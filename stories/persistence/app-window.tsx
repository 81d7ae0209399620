import { useEffect, useState, type ReactNode } from 'react'
import { persist, type PersistOptions, type Persistence } from 'statekeep/persist'
import { usePersistence } from 'statekeep/react'
import { Panel } from '../support/layout.js'

interface AppWindowProps<T> {
  title: string
  create: () => T
  options: PersistOptions
  children: (store: T, saved: Persistence) => ReactNode
}

/** Stands for a browser tab: it has a store and a persistence of its own, which Reload makes anew. */
export function AppWindow<T extends object>({ title, create, options, children }: AppWindowProps<T>) {
  const [loads, setLoads] = useState(1)
  const [app, setApp] = useState<{ store: T; saved: Persistence; loads: number }>()
  useEffect(() => {
    const store = create()
    const saved = persist(store, options)
    setApp({ store, saved, loads })
    // The status line has shown any failure already.
    return () => void saved.dispose().catch(() => {})
  }, [create, options, loads])
  return (
    <Panel title={title}>
      {app && (
        <>
          <div className="row">
            <Status saved={app.saved} loads={app.loads} />
            <button onClick={() => setLoads(loads + 1)}>Reload</button>
          </div>
          {children(app.store, app.saved)}
        </>
      )}
    </Panel>
  )
}

function Status({ saved, loads }: { saved: Persistence; loads: number }) {
  const { status, error, sync } = usePersistence(saved)
  return (
    <p role="status">
      Load {loads}: {status}
      {sync && `, ${sync.status}, ${sync.pending} pending`}
      {error && ` (${error.message})`}
    </p>
  )
}
