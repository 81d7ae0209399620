import { messageOf, PersistError } from '../../store/errors.js'

const MESSAGES = {
  unavailable: 'IndexedDB is not available, so the store works in memory only',
  quota: 'the storage is full. Free some space',
  aborted: 'a transaction was aborted',
  connection: 'the connection to the storage was lost',
  storage: 'the storage failed',
  outdated: 'the data is newer than this code, so nothing is saved. Reload to get the new version',
  damaged:
    'the header of the stored data is damaged. Restore a backup with import(), or start again with clear()',
  damagedRow: 'a damaged row was set aside, and the rest was loaded. export() gives its text under "damaged"',
  unsynced: 'some edits have not reached the remote. Await sync.now(), or pass { force: true } to drop them',
  detached:
    'this tab was logged out, and someone has signed in since. Its edits are not stored. Reload, or dispose() and call persist()',
  closed: 'it was disposed. Call persist() again',
}

const CODES_BY_NAME: Record<string, keyof typeof MESSAGES | undefined> = {
  QuotaExceededError: 'quota',
  AbortError: 'aborted',
  InvalidStateError: 'connection',
}

/** The error for one of the fixed faults of the data called `name`. `advice` says what happens next. */
export function persistError(
  code: keyof typeof MESSAGES,
  name: string,
  cause?: unknown,
  advice = '',
): PersistError {
  let message = `"${name}": ${MESSAGES[code]}`
  if (cause) message += ` (${(cause as Error).name ?? 'Error'}: ${messageOf(cause)})`
  if (advice) message += `. ${advice}`
  return new PersistError(code, message, cause ? { cause } : undefined)
}

/** Turns whatever a storage threw into a `PersistError`. */
export function storageError(name: string, cause: unknown, advice = ''): PersistError {
  if (cause instanceof PersistError) return cause
  const code = CODES_BY_NAME[(cause as Error | undefined)?.name ?? ''] ?? 'storage'
  return persistError(code, name, cause, advice)
}

/** Whether a storage may have thrown this for lack of room. Firefox gives the second name to the write after the first. */
export function mayMeanFullDisk({ name }: Error): boolean {
  return name === 'QuotaExceededError' || name === 'InvalidStateError'
}
