import { ChevronDown, ChevronsUp, Equal, Lock, Text, Trash2 } from 'lucide-react'
import { observer } from 'statekeep/react'
import { PRIORITIES, STATUSES, type Task } from '../model/records.js'
import { dayFromNow } from '../model/sample.js'
import { AttachmentCount } from './attachments.js'
import { IconButton, tint } from './parts.js'

const PRIORITY_ICONS = [ChevronDown, Equal, ChevronsUp]
const shortDay = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', timeZone: 'UTC' })

interface TaskRowProps {
  task: Task
  index: number
  onEdit: (task: Task) => void
  onDelete: (task: Task, index: number) => void
}

/** One task. An edit renders this row and no other. */
export const TaskRow = observer(function TaskRow({ task, index, onEdit, onDelete }: TaskRowProps) {
  const { title, project, assignee, due, priority } = task
  const PriorityIcon = PRIORITY_ICONS[priority] ?? Equal
  const today = dayFromNow(0)
  return (
    <div className={`task ${task.status}`}>
      <input
        type="checkbox"
        aria-label={`Done: ${title}`}
        checked={task.isDone}
        onChange={() => task.toggle()}
      />
      <button className="title" onClick={() => onEdit(task)}>
        <span>{title}</span>
        {task.locked && <Lock role="img" aria-label="Locked" />}
      </button>
      {task.notes && <Text className="described" role="img" aria-label="Has a description" />}
      <AttachmentCount task={task} />
      <span className="chips">
        {task.status === 'doing' && <span className="chip outline">{STATUSES.doing}</span>}
        {task.labels.map((label) => (
          <span key={label.id} className="chip" style={tint(label.hue)}>
            {label.name}
          </span>
        ))}
      </span>
      <span className="project" style={project ? tint(project.hue) : undefined}>
        {project && <span className="dot" />}
        <span className="name">{project?.name}</span>
      </span>
      <span className={due && due < today && !task.isDone ? 'due error' : 'due'}>
        {due && <time dateTime={due}>{due === today ? 'Today' : shortDay.format(new Date(due))}</time>}
      </span>
      <PriorityIcon
        className={`priority-${priority}`}
        role="img"
        aria-label={`${PRIORITIES[priority]} priority`}
      />
      {assignee ? (
        <span
          className="avatar"
          role="img"
          aria-label={assignee.name}
          title={assignee.name}
          style={tint(assignee.hue)}
        >
          {assignee.initials}
        </span>
      ) : (
        <span className="avatar nobody" />
      )}
      <IconButton
        className="delete"
        icon={Trash2}
        label={`Delete: ${title}`}
        onClick={() => onDelete(task, index)}
      />
    </div>
  )
})
