import { autorun } from 'mobx'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { App } from './components/app.js'
import { keepInUrl } from './model/filters.js'
import { openSession, SessionProvider } from './session.js'
import './styles/index.css'

const session = openSession({ syncUrl: '/sync' })
keepInUrl(session.filters)
autorun(() => (document.documentElement.dataset.theme = session.preferences.theme))

// To play with in the browser's console: session.tracker.tasks.find({ status: 'todo' }).count()
Object.assign(globalThis, { session })

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <SessionProvider value={session}>
      <App />
    </SessionProvider>
  </StrictMode>,
)

if (import.meta.env.PROD) void navigator.serviceWorker?.register('/service-worker.js')
