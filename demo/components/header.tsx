import { Menu, Redo2, Trash2, Undo2 } from 'lucide-react'
import { useField, useValue } from 'statekeep/react'
import type { Project } from '../model/records.js'
import { useSession } from '../session.js'
import { IconButton } from './parts.js'
import { Status } from './status.js'

export function Header() {
  const { tracker, filters } = useSession()
  const project = useValue(() => tracker.projects.get(filters.project))
  const title = useValue(() => (filters.project ? 'Unknown project' : 'All tasks'))
  return (
    <header className="header">
      <IconButton className="menu" icon={Menu} label="Projects and tools" popoverTarget="sidebar" />
      {project ? <ProjectTitle project={project} /> : <h1>{title}</h1>}
      <Status />
      <UndoButtons />
    </header>
  )
}

function ProjectTitle({ project }: { project: Project }) {
  const { tracker, filters } = useSession()
  const name = useField(project, 'name')

  function remove() {
    tracker.projects.delete(project)
    filters.project = ''
  }

  return (
    <>
      <h1>
        <input aria-label="Project name" autoComplete="off" maxLength={40} data-undoable {...name.props} />
      </h1>
      {name.error && (
        <span className="error" role="alert">
          The name {name.error}
        </span>
      )}
      <IconButton icon={Trash2} label="Delete this project and its tasks" onClick={remove} />
    </>
  )
}

function UndoButtons() {
  const { history } = useSession()
  const [canUndo, canRedo] = useValue(() => [history.canUndo, history.canRedo])
  return (
    <div className="undo">
      <IconButton
        icon={Undo2}
        label="Undo"
        aria-keyshortcuts="Control+Z Meta+Z"
        aria-disabled={!canUndo}
        onClick={() => history.undo()}
      />
      <IconButton
        icon={Redo2}
        label="Redo"
        aria-keyshortcuts="Control+Shift+Z Meta+Shift+Z Control+Y"
        aria-disabled={!canRedo}
        onClick={() => history.redo()}
      />
    </div>
  )
}
