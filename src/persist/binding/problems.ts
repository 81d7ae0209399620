import { isolated } from '../../changes/isolated.js'
import { PersistError, ValidationError, type Issue, type StatekeepError } from '../../store/errors.js'
import type { StoreNode } from '../../store/store-node.js'
import { Writing } from '../../store/writing.js'

/** Collects the values that a binding could not save or read, until it is safe to call the app. */
export class Problems {
  private readonly queue: PersistError[] = []
  private hasUnsaved = false

  constructor(
    private readonly root: StoreNode,
    private readonly onProblem: ((error: PersistError) => void) | undefined,
  ) {}

  /** Whether there is nothing to report. */
  get isEmpty(): boolean {
    return this.queue.length === 0
  }

  /** The error for a value in the store that JSON cannot carry, for as long as there is one. */
  get unsavedError(): PersistError | undefined {
    const errors: StatekeepError[] = []
    if (this.hasUnsaved) this.root.snapshot(new Writing({}, (error) => errors.push(error)))
    this.hasUnsaved = errors.length > 0
    return this.hasUnsaved ? asPersistError(errors[0]) : undefined
  }

  /** Notes a live value that JSON cannot carry. */
  noteUnsaved(error: StatekeepError): void {
    this.hasUnsaved = true
    this.queue.push(asPersistError(error))
  }

  /** Notes the stored values that their fields could not read. */
  noteUnreadable(issues: Issue[]): void {
    if (issues.length === 0) return
    const cause = new ValidationError(this.root.className, issues)
    const message = `Stored values could not be read. They were set aside and stay in storage; a migration can repair them.\n${cause.message}`
    this.queue.push(new PersistError('unreadable', message, { cause }))
  }

  /** Tells the app of all that has been noted. */
  report(): void {
    for (const problem of this.queue.splice(0)) isolated(() => this.onProblem?.(problem))
  }
}

function asPersistError(cause: StatekeepError): PersistError {
  return new PersistError(cause.code, `${cause.message}. It is not saved; all other values are`, { cause })
}
