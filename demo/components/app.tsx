import { Suspense, useState } from 'react'
import { useReady } from 'statekeep/react'
import type { Task } from '../model/records.js'
import { useSession } from '../session.js'
import { Conflicts } from './conflicts.js'
import { FilterBar } from './filter-bar.js'
import { Header } from './header.js'
import { LoadBoundary, Loading } from './load-states.js'
import { NewTask } from './new-task.js'
import { Notices } from './notices.js'
import { useShortcuts } from './shortcuts.js'
import { Sidebar } from './sidebar.js'
import { TaskDialog } from './task-dialog.js'
import { TaskList } from './task-list.js'

export function App() {
  const { saved } = useSession()
  return (
    <LoadBoundary saved={saved}>
      <Suspense fallback={<Loading saved={saved} />}>
        <Workspace />
      </Suspense>
    </LoadBoundary>
  )
}

function Workspace() {
  useReady(useSession().saved)
  const [editing, setEditing] = useState<Task>()
  const root = useShortcuts()
  return (
    <div className="app" ref={root}>
      <Sidebar />
      <main>
        <Header />
        <Notices />
        <Conflicts />
        <FilterBar />
        <div className="card">
          <NewTask />
          <TaskList onEdit={setEditing} />
        </div>
      </main>
      {editing && <TaskDialog key={editing.id} task={editing} onClose={() => setEditing(undefined)} />}
    </div>
  )
}
