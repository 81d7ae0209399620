import { isolated } from '../changes/isolated.js'
import type { PersistError } from '../store/errors.js'
import type { PersistOptions } from './options.js'

/** The two ways in which a problem reaches the app. */
export interface Reporting {
  /** Calls the app's `onError`, if there is one. */
  readonly report: (error: PersistError) => void
  /** For a problem that leaves no mark on the status. Without `onError`, it goes to the console. */
  readonly warn: (error: PersistError) => void
}

/** Reports to the `onError` of one `persist` call. */
export function reportingTo(onError: PersistOptions['onError']): Reporting {
  const report = (error: PersistError) => isolated(() => onError?.(error))
  const log = (error: PersistError) => console.warn(`[statekeep] ${error.message}`)
  return { report, warn: onError ? report : log }
}
