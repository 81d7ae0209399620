import { autorun, runInAction } from 'mobx'
import { inBatch, runLastReactionFirst } from './mobx-internals.js'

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
  /** Sends to the tree what a list has staged for a native method that may never finish. */
  commitStaged?: () => void
  /** Set, in development only, while a store's getter runs. */
  inGetter?: boolean
} = {}

/** The inverse of each write that may yet be taken back, oldest first. */
let undoLog: (() => void)[] | undefined
/** How many calls of `withUndoLog` are running. */
let logUsers = 0
/** A check at the end of the batch needs the log, so the log outlives its users. */
let keepsLog = false
/** How many entries of the log have passed the final checks. */
let checkedEntries = 0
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

/** Runs a check when the batch ends, for a rule that may be broken for a moment. */
export function checkAtEnd(check: () => void): void {
  const { runCheck } = scope
  finalChecks.push(runCheck ? () => runCheck(check) : check)
  // A batch of MobX's own has no caller to throw to: this reaction reports the error instead.
  if (finalChecks.length > 1) return
  autorun(() => runInAction(runFinalChecks))
  // It goes ahead of the reactions that are waiting, so that none sees what the check takes back.
  runLastReactionFirst()
}

/**
 * Like `checkAtEnd`, but if `findError` gives an error, the batch's writes are taken back before it is
 * thrown. MobX does not say when a batch of its own begins, so there the log starts with the present write.
 */
export function checkOrTakeBack(findError: () => Error | undefined): void {
  keepsLog = true
  checkAtEnd(() => {
    const error = findError()
    keepsLog = false
    if (error) rollBack(checkedEntries)
    if (logUsers === 0) undoLog = undefined
    if (error) throw error
  })
}

/** Runs all that `checkAtEnd` was given, and throws if one of them does. */
export function runFinalChecks(): void {
  const errors = []
  if (scope.commitStaged) finalChecks.push(scope.commitStaged)
  while (finalChecks.length > 0) {
    try {
      finalChecks.pop()!()
    } catch (error) {
      errors.push(error)
    }
  }
  checkedEntries = undoLog?.length ?? 0
  if (errors.length > 0) throw errors.pop()
}

/** Logs the writes of `fn` so that they can be taken back. It is given the log's length at the start. */
export function withUndoLog<T>(fn: (savepoint: number) => T): T {
  const outerLog = undoLog
  if (logUsers === 0 && !outerLog) checkedEntries = 0
  undoLog ??= []
  logUsers++
  try {
    return fn(undoLog.length)
  } finally {
    logUsers--
    if (logUsers > 0) undoLog = outerLog
    else if (!keepsLog) undoLog = undefined
  }
}

/** Takes back the writes that were logged after a savepoint. */
function rollBack(savepoint: number): void {
  const log = undoLog
  undoLog = undefined
  try {
    for (const undo of log?.splice(savepoint).reverse() ?? []) undo()
  } finally {
    undoLog = log
    checkedEntries = Math.min(checkedEntries, savepoint)
  }
}

/** Runs `fn` as one MobX action, and takes back its writes if it throws. Nests. */
export function atomically<T>(fn: () => T, quiet = false): T {
  scope.commitStaged?.()
  const outermost = !inBatch()
  return runInAction(() => withUndoLog((savepoint) => attempt(fn, savepoint, outermost, quiet)))
}

function attempt<T>(fn: () => T, savepoint: number, outermost: boolean, quiet: boolean): T {
  const held = quiet && !scope.held ? new Set<Notifier>() : undefined
  if (held) scope.held = held
  let failed = false
  try {
    const result = fn()
    if (outermost) runFinalChecks()
    return result
  } catch (error) {
    failed = true
    rollBack(savepoint)
    throw error
  } finally {
    if (held) {
      scope.held = undefined
      for (const notifier of held) {
        if (failed) notifier.resync?.()
        else notifier.reportChanged()
      }
    }
  }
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
      // The rollback of a load that fails is no save either.
      return atomically(fn)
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
