import { X } from 'lucide-react'
import { useEffect, useId, useRef, useState, type ReactNode, type SyntheticEvent } from 'react'
import { createDraft, isValid, StatekeepError } from 'statekeep'
import { useField, useLocalStore, useQuery, useValue, type FieldProps } from 'statekeep/react'
import { guest, PRIORITIES, STATUSES, type Task } from '../model/records.js'
import { useSession } from '../session.js'
import { Attachments } from './attachments.js'
import { Options, RecordOptions } from './options.js'
import { IconButton, tint } from './parts.js'

const asGuest = { operator: guest }

/** Edits a draft of a task. Save writes the changed fields as one undo step; Cancel writes nothing. */
export function TaskDialog({ task, onClose }: { task: Task; onClose: () => void }) {
  const { tracker } = useSession()
  const draft = useLocalStore(() => createDraft(task))
  const [isModified, isLocked, isGone] = useValue(() => [
    draft.isModified,
    task.locked,
    !tracker.tasks.has(task.id),
  ])
  const [failure, setFailure] = useState<string>()
  const dialog = useRef<HTMLDialogElement>(null)
  const heading = useId()
  const close = () => dialog.current!.close()
  useEffect(() => {
    if (dialog.current!.open) return
    dialog.current!.showModal()
    dialog.current!.querySelector('input')!.focus()
  }, [])

  function save(event: SyntheticEvent<HTMLFormElement>) {
    event.preventDefault()
    const form = event.currentTarget
    if (!form.checkValidity() || !isValid(draft.value)) {
      requestAnimationFrame(() => form.querySelector<HTMLElement>('[aria-invalid=true]')?.focus())
      return
    }
    try {
      draft.commit(asGuest)
      close()
    } catch (error) {
      if (!(error instanceof StatekeepError)) throw error
      setFailure(error.message)
    }
  }

  const problem = isGone
    ? 'This task has been deleted elsewhere.'
    : isLocked
      ? 'This task is locked.'
      : failure
  return (
    <dialog ref={dialog} aria-labelledby={heading} onClose={onClose}>
      <form noValidate onSubmit={save}>
        <div className="dialog-head">
          <h2 id={heading}>Edit task</h2>
          <IconButton icon={X} label="Close" onClick={close} />
        </div>
        <fieldset className="fields" disabled={isLocked}>
          <TaskFields task={draft.value} />
        </fieldset>
        <div className="actions">
          <p className={problem ? 'note error' : 'note'} role="status">
            {problem ?? (isModified && 'Unsaved changes')}
          </p>
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button className="primary" disabled={isGone || isLocked}>
            Save
          </button>
        </div>
      </form>
    </dialog>
  )
}

function TaskFields({ task }: { task: Task }) {
  const { tracker } = useSession()
  const allLabels = useQuery(tracker.labels.find(), ({ id, name, hue }) => ({ id, name, hue }))
  const title = useField(task, 'title', asGuest)
  const notes = useField(task, 'notes', asGuest)
  const status = useField(task, 'status', asGuest)
  const project = useField(task, 'project', asGuest)
  const assignee = useField(task, 'assignee', asGuest)
  const due = useField(task, 'due', asGuest)
  const hours = useField(task, 'hours', asGuest)
  const priority = useField(task, 'priority', asGuest)
  const labels = useField(task, 'labels', asGuest)
  return (
    <>
      <Labelled wide label="Title" field={title}>
        {(props) => <input autoComplete="off" {...props} />}
      </Labelled>
      <Labelled wide label="Description" field={notes}>
        {(props) => <textarea rows={3} {...props} />}
      </Labelled>
      <Labelled label="Project" field={project}>
        {(props) => (
          <select {...props}>
            <option value="">None</option>
            <RecordOptions of={tracker.projects} />
          </select>
        )}
      </Labelled>
      <Labelled label="Assignee" field={assignee}>
        {(props) => (
          <select {...props}>
            <option value="">Nobody</option>
            <RecordOptions of={tracker.people} />
          </select>
        )}
      </Labelled>
      <Labelled label="Status" field={status}>
        {(props) => (
          <select {...props}>
            <Options of={Object.entries(STATUSES)} />
          </select>
        )}
      </Labelled>
      <fieldset className="choices">
        <legend>Priority</legend>
        {PRIORITIES.map((name, value) => (
          <label key={name}>
            <input type="radio" {...priority.props} value={value} /> {name}
          </label>
        ))}
      </fieldset>
      <Labelled label="Due" field={due}>
        {(props) => <input type="date" {...props} />}
      </Labelled>
      <Labelled label="Hours" field={hours}>
        {(props) => <input inputMode="decimal" autoComplete="off" {...props} />}
      </Labelled>
      <fieldset className="choices wide">
        <legend>Labels</legend>
        {allLabels.map(({ id, name, hue }) => (
          <label key={id} className="chip" style={tint(hue)}>
            <input type="checkbox" {...labels.props} value={id} /> {name}
          </label>
        ))}
      </fieldset>
      <Attachments task={task} />
    </>
  )
}

interface LabelledProps {
  label: string
  wide?: boolean
  field: { props: FieldProps; error: string | undefined }
  children: (props: FieldProps & { id: string; 'aria-describedby'?: string }) => ReactNode
}

function Labelled({ label, wide, field: { props, error }, children }: LabelledProps) {
  const id = useId()
  return (
    <div className={wide ? 'field wide' : 'field'}>
      <label htmlFor={id}>{label}</label>
      {children({ ...props, id, 'aria-describedby': error && `${id}-error` })}
      {error && (
        <p className="error" id={`${id}-error`} role="alert">
          {label} {error}
        </p>
      )}
    </div>
  )
}
