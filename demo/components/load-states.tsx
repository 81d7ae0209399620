import { DatabaseZap } from 'lucide-react'
import { Component, type ReactNode } from 'react'
import type { Persistence } from 'statekeep/persist'
import { usePersistence } from 'statekeep/react'
import { downloadBackup } from './backup.js'
import { Placeholder, Progress } from './parts.js'

export function Loading({ saved }: { saved: Persistence }) {
  const { progress } = usePersistence(saved)
  return (
    <div className="app" aria-busy="true">
      <div className="sidebar" />
      <main>
        <header className="header">
          <h1>Loading your tasks…</h1>
          <Progress label="Loading your tasks" value={progress} />
        </header>
        <div className="card">
          {Array.from({ length: 8 }, (_, row) => (
            <div key={row} className="skeleton" style={{ width: `${35 + ((row * 17) % 40)}%` }} />
          ))}
        </div>
      </main>
    </div>
  )
}

/** Catches what `useReady` throws. The stored data is untouched, so a backup can still be made. */
export class LoadBoundary extends Component<{ saved: Persistence; children: ReactNode }> {
  override state: { error?: Error; backupError?: Error } = {}

  static getDerivedStateFromError(error: Error) {
    return { error }
  }

  override render() {
    const { error, backupError } = this.state
    if (!error) return this.props.children
    const backUp = () =>
      downloadBackup(this.props.saved).catch((backupError) => this.setState({ backupError }))
    return (
      <main className="failure">
        <Placeholder icon={DatabaseZap}>
          <h1>Your tasks could not be opened</h1>
          <p role="alert">{(backupError ?? error).message}</p>
          <div className="actions">
            <button onClick={backUp}>Export backup</button>
            <button className="primary" onClick={() => location.reload()}>
              Try again
            </button>
          </div>
        </Placeholder>
      </main>
    )
  }
}
