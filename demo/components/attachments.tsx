import { Download, File as FileIcon, Paperclip, X } from 'lucide-react'
import { useId, useState } from 'react'
import type { StoredFile } from 'statekeep/files'
import { observer, useField, useFileUrl } from 'statekeep/react'
import { guest, MAX_ATTACHMENT_BYTES, type Task } from '../model/records.js'
import { countOf, IconButton, Progress, saveAs } from './parts.js'

const STATES = {
  local: 'On this device',
  uploading: 'Uploading',
  synced: 'Synced',
  remote: 'Not downloaded yet',
  error: 'Failed',
} as const

function sizeText(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`
  if (bytes < 999_500) return `${Math.round(bytes / 1000)} kB`
  return `${Number((bytes / 1_000_000).toFixed(1))} MB`
}

/** A task's files, and an input that adds to them. */
export function Attachments({ task }: { task: Task }) {
  const { value: files, setValue, props, error } = useField(task, 'attachments', { operator: guest })
  const hint = useId()
  const remove = (file: StoredFile) => setValue(files.filter((other) => other !== file))
  return (
    <fieldset className="attachments wide">
      <legend>Attachments</legend>
      {files.length > 0 && (
        <ul>
          {files.map((file) => (
            <Attachment key={file.id} file={file} onRemove={remove} />
          ))}
        </ul>
      )}
      <div className="actions">
        <label className="attach">
          <Paperclip /> Attach files
          <input type="file" multiple aria-describedby={hint} {...props} />
        </label>
        <p id={hint} className={error ? 'note error' : 'note'} role={error && 'alert'}>
          {error ? `A file ${error}` : `Up to ${sizeText(MAX_ATTACHMENT_BYTES)} each`}
        </p>
      </div>
    </fieldset>
  )
}

interface AttachmentProps {
  file: StoredFile
  onRemove: (file: StoredFile) => void
}

const Attachment = observer(function Attachment({ file, onRemove }: AttachmentProps) {
  const [failure, setFailure] = useState<string>()
  const { name, size, status, progress } = file
  const isMoving = status === 'uploading' || (status === 'remote' && progress > 0)

  function save() {
    setFailure(undefined)
    file.blob().then(
      (blob) => saveAs(blob, name),
      (error: Error) => setFailure(error.message),
    )
  }

  return (
    <li>
      <Preview file={file} />
      <div className="about">
        <p className="name" title={name}>
          {name}
        </p>
        {isMoving ? (
          <Progress
            label={`${status === 'uploading' ? 'Uploading' : 'Downloading'} ${name}`}
            value={progress}
          />
        ) : (
          <p className={failure || status === 'error' ? 'note error' : 'note'}>
            {sizeText(size)} · {failure ?? file.error?.message ?? STATES[status]}
          </p>
        )}
      </div>
      <IconButton icon={Download} label={`Download: ${name}`} onClick={save} />
      <IconButton icon={X} label={`Remove: ${name}`} onClick={() => onRemove(file)} />
    </li>
  )
})

/** Asking for a URL fetches the bytes, so only pictures ask. Other files wait until they are downloaded. */
function Preview({ file }: { file: StoredFile }) {
  const [isUnreadable, setUnreadable] = useState(false)
  const url = useFileUrl(file.type.startsWith('image/') && !isUnreadable ? file : null)
  return (
    <span className="preview">
      {url ? (
        <img src={url} alt={`Preview of ${file.name}`} onError={() => setUnreadable(true)} />
      ) : (
        <FileIcon />
      )}
    </span>
  )
}

/** In a task's row: how many files it has, or how far their upload has come. */
export const AttachmentCount = observer(function AttachmentCount({ task }: { task: Task }) {
  const files = task.attachments
  if (files.length === 0) return null
  const uploading = files.find((file) => file.status === 'uploading')
  const hasFailed = files.some((file) => file.status === 'error')
  const label = `${countOf(files.length, 'attachment')}${hasFailed ? ', not all in sync' : ''}`
  return (
    <span className={hasFailed ? 'attached error' : 'attached'}>
      {uploading && <progress aria-label={`Uploading ${uploading.name}`} value={uploading.progress} />}
      <span role="img" aria-label={label} title={label}>
        <Paperclip /> {files.length}
      </span>
    </span>
  )
})
