import { useId } from 'react'
import { keyOf } from 'statekeep/crud'
import { observer, useField, useReady } from 'statekeep/react'
import { remote, saved, tracker, type Issue, type Project } from './tracker.js'

/** The whole page. */
export const App = observer(() => {
  useReady(saved)
  return (
    <main>
      <header>
        <h1>Issues</h1>
        <SyncStatus />
        <button className="primary" onClick={() => tracker.projects.add({ name: 'New project' })}>
          Add a project
        </button>
      </header>
      <p className="note">
        Go offline in the browser's developer tools, add a project and issues, reload, and go online again.
        The server refuses a title of over 40 characters.
      </p>
      <Refusals />
      {/* An id changes when the server gives its own. `keyOf` does not, so React keeps the row. */}
      {tracker.projects.records.map((project) => (
        <ProjectCard key={keyOf(project)} project={project} />
      ))}
    </main>
  )
})

const SyncStatus = observer(() => {
  const { status, pending } = saved.sync
  return (
    <p role="status" className={status}>
      {status}
      {pending > 0 && `, ${pending} to send`}
    </p>
  )
})

/** A refused new record has no row left to show its error, so every refusal is listed here too. */
const Refusals = observer(() =>
  saved.sync.rejected.map((entry) => (
    <p key={entry.id} className="refusal">
      <span>Not saved: {entry.issues.map((issue) => issue.message).join(' ')}</span>
      <button onClick={() => saved.sync.dismiss(entry)}>Dismiss</button>
    </p>
  )),
)

const ProjectCard = observer(({ project }: { project: Project }) => (
  <section aria-label={`Project ${project.name}`}>
    <div className="row">
      <input aria-label="Project name" className="heading" {...useField(project, 'name').props} />
      <Badge record={project} />
      <button onClick={() => tracker.projects.delete(project)}>Delete</button>
    </div>
    {project.issues.map((issue) => (
      <IssueRow key={keyOf(issue)} issue={issue} />
    ))}
    <button onClick={() => tracker.issues.add({ title: '', project })}>Add an issue</button>
  </section>
))

const IssueRow = observer(({ issue }: { issue: Issue }) => {
  const errorId = useId()
  const refusal = remote.issuesOf(issue).find(({ path }) => path[0] === 'title')
  return (
    <div className="row">
      <input type="checkbox" aria-label="Done" {...useField(issue, 'done').props} />
      <input
        aria-label="Title"
        placeholder="What needs doing?"
        {...useField(issue, 'title').props}
        aria-invalid={refusal !== undefined}
        aria-describedby={errorId}
      />
      <Badge record={issue} />
      <button onClick={() => tracker.issues.delete(issue)}>Delete</button>
      <p id={errorId} role="alert" className="error">
        {refusal?.message}
      </p>
    </div>
  )
})

const Badge = observer(({ record }: { record: Project | Issue }) => {
  const state = remote.stateOf(record)
  return <span className={`badge ${state}`}>{state === 'synced' ? `#${record.id}` : state}</span>
})
