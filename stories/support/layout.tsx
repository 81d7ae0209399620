import { useState, type ReactNode } from 'react'
import { useValue } from 'statekeep/react'

/** A story's page: what it shows, the code that matters, and its panels side by side. */
export function Lesson(props: { title: string; about: string; code?: string; children: ReactNode }) {
  return (
    <main className="lesson">
      <h1>{props.title}</h1>
      <p>{props.about}</p>
      {props.code && <pre>{props.code}</pre>}
      <div className="panels">{props.children}</div>
    </main>
  )
}

/** A titled box, which play functions find as a region of that name. */
export function Panel({ title, children }: { title: string; children: ReactNode }) {
  return (
    <section aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  )
}

/** A panel that shows a live value as JSON. */
export function JsonPanel({ title, read }: { title: string; read: () => unknown }) {
  const text = useValue(() => JSON.stringify(read(), null, 2))
  return (
    <Panel title={title}>
      <pre>{text}</pre>
    </Panel>
  )
}

/** Runs actions, and gives an alert that shows why the last one failed. */
export function useAttempt(): [attempt: (action: () => unknown) => void, alert: ReactNode] {
  const [message, setMessage] = useState('')
  const attempt = (action: () => unknown) => {
    try {
      action()
      setMessage('')
    } catch (error) {
      setMessage((error as Error).message)
    }
  }
  return [attempt, message && <p role="alert">{message}</p>]
}
