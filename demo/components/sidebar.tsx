import { AppWindow, Inbox, Plus, SunMoon, WifiOff } from 'lucide-react'
import type { MouseEvent, ReactNode } from 'react'
import { observer, useField, useQuery } from 'statekeep/react'
import icon from '../icon.svg'
import type { Project } from '../model/records.js'
import { useSession } from '../session.js'
import { Backup } from './backup.js'
import { Generator } from './generator.js'
import { tint } from './parts.js'

/** A column on a wide screen, and a popover drawer on a phone. */
export function Sidebar() {
  const { tracker, filters, preferences, saved } = useSession()
  const projects = useQuery(tracker.projects.find())
  const theme = useField(preferences, 'theme')
  const offline = useField(preferences, 'offline')

  function addProject(event: MouseEvent) {
    filters.project = tracker.addProject('New project').id
    closeDrawer(event)
    const app = event.currentTarget.closest('.app')!
    requestAnimationFrame(() => app.querySelector<HTMLInputElement>('h1 input')?.select())
  }

  return (
    <aside className="sidebar" id="sidebar" popover="auto" aria-label="Projects and tools">
      <div className="brand">
        <img src={icon} alt="" /> Statekeep Tasks
      </div>
      <nav aria-label="Projects">
        <ProjectLink>
          <Inbox />
        </ProjectLink>
        <p className="caption">Projects</p>
        {projects.map((project) => (
          <ProjectLink key={project.id} project={project}>
            <span className="dot" />
          </ProjectLink>
        ))}
        <button className="item" onClick={addProject}>
          <Plus /> New project
        </button>
      </nav>
      <div className="tools">
        <p className="caption">Tools</p>
        <Generator />
        <button
          className="item"
          onClick={() => open(location.href, '_blank', 'popup,noopener,width=960,height=720')}
        >
          <AppWindow /> Open a second window
        </button>
        <Backup />
        {saved.sync && (
          <label className="item">
            <WifiOff /> Work offline
            <input type="checkbox" role="switch" {...offline.props} />
          </label>
        )}
        <label className="item">
          <SunMoon /> Theme
          <select {...theme.props}>
            <option value="system">System</option>
            <option value="light">Light</option>
            <option value="dark">Dark</option>
          </select>
        </label>
      </div>
    </aside>
  )
}

const ProjectLink = observer(function ProjectLink({
  project,
  children,
}: {
  project?: Project
  children: ReactNode
}) {
  const { tracker, filters } = useSession()
  const id = project?.id ?? ''
  const open = tracker.tasks.find({ ...(project && { project: id }), status: { $ne: 'done' } }).count()

  function go(event: MouseEvent) {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    filters.project = id
    closeDrawer(event)
  }

  return (
    <a
      className="item"
      href={`?${project ? new URLSearchParams({ project: id }) : ''}`}
      aria-current={filters.project === id ? 'page' : undefined}
      style={project && tint(project.hue)}
      onClick={go}
    >
      {children}
      <span className="name">{project ? project.name || 'Unnamed' : 'All tasks'}</span>
      <span className="count" title="Open tasks">
        {open.toLocaleString('en')}
      </span>
    </a>
  )
})

function closeDrawer({ currentTarget }: MouseEvent) {
  currentTarget.closest<HTMLElement>(':popover-open')?.hidePopover()
}
