import { _getGlobalState, autorun, runInAction } from 'mobx'

/** Something that tells MobX about a write: an atom, or the observable face of a list or map. */
export interface Notifier {
  reportChanged(): void
  /** Catches up after a rollback, without waking anyone for a write that was taken back. */
  resync?(): void
}

/** What is going on around the present write. */
export const scope: {
  /** The outermost store method being run. */
  method?: string
  /** Set while exact state is restored or hydrated, which is not a save. */
  loading?: boolean
  /** Set while `assign` writes, so the values have been through their transformers. */
  assigning?: boolean
  /** The notifications held back by `quietly`. MobX's caches are out of date while this is set. */
  held?: Set<Notifier>
  /** Runs a check that `checkAtEnd` is given now, so that its writes count as the present ones do. */
  runCheck?: (check: () => void) => void
} = {}

let undoLog: (() => void)[] | undefined
const finalChecks: (() => void)[] = []

/** Runs `undo` if the enclosing `atomically` fails. */
export function onRollback(undo: () => void): void {
  undoLog?.push(undo)
}

/** Notifies now, or when the enclosing `quietly` succeeds. */
export function notify(notifier: Notifier): void {
  if (scope.held) scope.held.add(notifier)
  else notifier.reportChanged()
}

/** Whether a MobX batch is open. */
export function inBatch(): boolean {
  return (_getGlobalState() as { inBatch: number }).inBatch > 0
}

/** Runs a check when the batch ends, for a rule that may be broken for a moment. */
export function checkAtEnd(check: () => void): void {
  const { runCheck } = scope
  finalChecks.push(runCheck ? () => runCheck(check) : check)
  // A batch of MobX's own has no caller to throw to: this reaction reports the error instead.
  if (finalChecks.length === 1) autorun(() => runInAction(runFinalChecks))
}

/** Runs all that `checkAtEnd` was given, and throws if one of them does. */
export function runFinalChecks(): void {
  const errors = []
  while (finalChecks.length > 0) {
    try {
      finalChecks.pop()!()
    } catch (error) {
      errors.push(error)
    }
  }
  if (errors.length > 0) throw errors.pop()
}

/** Runs `fn` as one MobX action, and takes back its writes if it throws. Nests. */
export function atomically<T>(fn: () => T, quiet = false): T {
  const outermost = !inBatch()
  return runInAction(() => {
    const outerLog = undoLog
    const log = (undoLog ??= [])
    const savepoint = log.length
    const held = quiet && !scope.held ? (scope.held = new Set()) : undefined
    let failed = false
    try {
      const result = fn()
      if (outermost) runFinalChecks()
      return result
    } catch (error) {
      failed = true
      undoLog = undefined
      while (log.length > savepoint) log.pop()!()
      throw error
    } finally {
      undoLog = outerLog
      if (held) {
        scope.held = undefined
        for (const notifier of held) {
          if (failed) notifier.resync?.()
          else notifier.reportChanged()
        }
      }
    }
  })
}

/** Like `atomically`, but MobX hears nothing unless `fn` succeeds. */
export function quietly<T>(fn: () => T): T {
  return atomically(fn, true)
}

/** Like `quietly`, for writes that restore or hydrate state: save hooks pass over them. */
export function asLoading<T>(fn: () => T): T {
  return quietly(() => {
    const outer = scope.loading
    scope.loading = true
    try {
      return fn()
    } finally {
      scope.loading = outer
    }
  })
}

/** Runs `read` as if `change` had been made. Nobody hears of it; writes that `read` itself makes stay. */
export function supposing<T>(change: () => void, read: () => T): T {
  return runInAction(() => {
    const [outerLog, outerHeld] = [undoLog, scope.held]
    const log: (() => void)[] = (undoLog = [])
    const held = (scope.held = new Set<Notifier>())
    try {
      asLoading(change)
      undoLog = undefined
      return read()
    } finally {
      undoLog = undefined
      asLoading(() => {
        while (log.length > 0) log.pop()!()
      })
      undoLog = outerLog
      scope.held = outerHeld
      for (const notifier of held) notifier.resync?.()
    }
  })
}
