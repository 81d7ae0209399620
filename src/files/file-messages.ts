import type { Tab } from '../persist/tab.js'
import { getKey, type Json } from '../store/json.js'
import type { NoteNews } from './device-files.js'
import type { UploadNews } from './transfers.js'

/** What tabs post to each other about files, under the key `files`. A message may get lost. */
export interface FileMessage extends NoteNews {
  readonly upload?: UploadNews
  /** The log names a file that waits for the remote. With `now`, the backoff does not hold. */
  readonly queue?: 'grown' | 'now'
}

/** Tells the other tabs, unless this one is closed. */
export function postFileMessage({ log, archive }: Tab, message: FileMessage): void {
  if (log.phase !== 'closed') archive.connection.post({ files: message as Json })
}

/** The part of another tab's message that is about files, if it has one. */
export function readFileMessage(message: Json): FileMessage | undefined {
  return getKey(message, 'files') as FileMessage | undefined
}
