import { observable, runInAction } from 'mobx'
import type { PersistError } from '../store/errors.js'
import type { TabLog } from './log/tab-log.js'
import type { PersistStatus } from './persistence.js'

/** The observable status and error of one tab, which follow from the state of its log. */
export class SaveStatus {
  /** Whether `ready` is still pending. That outlasts the log's `loading` phase by the first write. */
  isLoading = true
  private readonly statusBox = observable.box<PersistStatus>('loading')
  private readonly errorBox = observable.box<PersistError | undefined>(undefined, { deep: false })
  private readonly progressBox = observable.box(0)
  private readonly reported = new WeakSet<PersistError>()

  /** `report` is called once for each failure of the log. */
  constructor(private readonly report: (error: PersistError) => void) {}

  get status(): PersistStatus {
    return this.statusBox.get()
  }

  get error(): PersistError | undefined {
    return this.errorBox.get()
  }

  get progress(): number {
    return this.progressBox.get()
  }

  /** Notes how far the load is. Progress moves forwards in whole percents, and only the end of the load makes it 1. */
  advance(share: number): void {
    const progress = Math.min(Math.floor(share * 100), 99) / 100
    runInAction(() => this.progressBox.set(Math.max(progress, this.progress)))
  }

  /**
   * Reads the log again. `unsaved` is the error of a value that cannot be stored. `alongside` runs in the
   * same action, so that observers see its changes and these together.
   */
  update(log: TabLog, unsaved: PersistError | undefined, alongside: () => void): void {
    const failure = log.error ?? log.unavailable ?? log.displaced
    const last = this.error
    // An equal error keeps its identity, so that observers do not run again.
    const unsavedError = unsaved && unsaved.message === last?.message ? last : unsaved
    const error = failure ?? unsavedError
    const status = this.statusOf(log, error)
    runInAction(() => {
      this.statusBox.set(status)
      this.errorBox.set(error)
      if (status !== 'loading') this.progressBox.set(1)
      alongside()
    })
    if (failure && !this.reported.has(failure)) {
      this.reported.add(failure)
      this.report(failure)
    }
  }

  private statusOf(log: TabLog, error: PersistError | undefined): PersistStatus {
    if (log.phase === 'outdated' || log.phase === 'closed') return log.phase
    if (this.isLoading && log.isActive) return 'loading'
    if (error) return 'error'
    return log.outgoing.isSaved ? 'saved' : 'saving'
  }
}
