import { Plus } from 'lucide-react'
import { useState, type SyntheticEvent } from 'react'
import { useSession } from '../session.js'

export function NewTask() {
  const { tracker, filters } = useSession()
  const [title, setTitle] = useState('')

  function add(event: SyntheticEvent) {
    event.preventDefault()
    if (!title.trim()) return
    // The task takes after the filters, so that it appears in the list.
    const label = tracker.labels.get(filters.label)
    tracker.addTask({
      title,
      status: filters.status ?? 'todo',
      project: tracker.projects.get(filters.project),
      assignee: tracker.people.get(filters.assignee),
      labels: label ? [label] : [],
    })
    filters.search = ''
    setTitle('')
  }

  return (
    <form className="new-task" onSubmit={add}>
      <Plus />
      <input
        aria-label="New task"
        aria-keyshortcuts="n"
        placeholder="Add a task"
        autoComplete="off"
        maxLength={200}
        value={title}
        onChange={(event) => setTitle(event.target.value)}
      />
      {title.trim() ? <button className="primary">Add</button> : <kbd aria-hidden>N</kbd>}
    </form>
  )
}
