// A batch is one outermost MobX action. Its state is in `currentWrite`, and is one of these:
//
//   idle          No action runs. A write opens a batch of its own.
//   open          Writes apply and notify at once, and cannot be taken back. A plain MobX action
//                 starts here.
//   logging       Each write also adds its inverse to the undo log. `withUndoLog` enters this state
//                 (`atomically` and store methods call it), and it lasts until the outermost such call
//                 returns, or after `checkOrTakeBack` until that check has run.
//   quiet         Logging, with MobX's notifications deferred. `quietly` enters it. When the outermost
//                 such call ends they are sent, or dropped if it failed.
//                 `asLoading` is quiet too, and `supposing` is quiet with a log of its own, which it
//                 always takes back.
//   checking      The checks from `checkAtEnd` run: as the outermost `atomically` or store method
//                 ends, or else in a reaction that goes ahead of all others. Then the batch is idle.
//   rolling back  A throw inside `atomically`, or a failed `checkOrTakeBack`, runs the undo log
//                 backwards to a savepoint. Those writes are not logged. The batch then goes back to
//                 the state that it came from, and the error is thrown on.

import { autorun, runInAction } from 'mobx'
import { currentWrite, type Notifier } from './current-write.js'
import { inBatch, runLastReactionFirst } from './mobx-internals.js'

export type { Notifier }

/** Runs `undo` if the enclosing `atomically` fails. */
export function onRollback(undo: () => void): void {
  currentWrite.undoLog?.push(undo)
}

/** Notifies now, or when the enclosing `quietly` succeeds. */
export function notify(notifier: Notifier): void {
  if (currentWrite.deferred) currentWrite.deferred.add(notifier)
  else notifier.reportChanged()
}

/** Runs a check when the batch ends, for a rule that may be broken for a moment. */
export function checkAtEnd(check: () => void): void {
  const { runCheck, finalChecks } = currentWrite
  finalChecks.push(runCheck ? () => runCheck(check) : check)
  if (finalChecks.length > 1) return
  // A batch of MobX's own has no caller to throw to: this reaction reports the error instead.
  autorun(() => runInAction(runFinalChecks))
  // It goes ahead of the reactions that are waiting, so that none sees what the check takes back.
  runLastReactionFirst()
}

/**
 * Like `checkAtEnd`, but if `findError` gives an error, the batch's writes are taken back before it is
 * thrown. MobX does not say when a batch of its own begins, so there the log starts with the present write.
 */
export function checkOrTakeBack(findError: () => Error | undefined): void {
  currentWrite.keepsUndoLog = true
  checkAtEnd(() => {
    const error = findError()
    currentWrite.keepsUndoLog = false
    if (error) rollBack(currentWrite.checkedEntries)
    if (currentWrite.undoLogUsers === 0) currentWrite.undoLog = undefined
    if (error) throw error
  })
}

/** Runs all that `checkAtEnd` was given, newest first. If some throw, it throws the last error. */
export function runFinalChecks(): void {
  const { finalChecks, commitStaged } = currentWrite
  const errors = []
  if (commitStaged) finalChecks.push(commitStaged)
  while (finalChecks.length > 0) {
    const check = finalChecks.pop()
    try {
      check?.()
    } catch (error) {
      errors.push(error)
    }
  }
  currentWrite.checkedEntries = currentWrite.undoLog?.length ?? 0
  if (errors.length > 0) throw errors.pop()
}

/** Logs the writes of `fn` so that they can be taken back. It is given the log's length at the start. */
export function withUndoLog<T>(fn: (savepoint: number) => T): T {
  const outerLog = currentWrite.undoLog
  if (currentWrite.undoLogUsers === 0 && !outerLog) currentWrite.checkedEntries = 0
  currentWrite.undoLog ??= []
  currentWrite.undoLogUsers++
  try {
    return fn(currentWrite.undoLog.length)
  } finally {
    currentWrite.undoLogUsers--
    if (currentWrite.undoLogUsers > 0) currentWrite.undoLog = outerLog
    else if (!currentWrite.keepsUndoLog) currentWrite.undoLog = undefined
  }
}

/** Takes back the writes that were logged after a savepoint. */
function rollBack(savepoint: number): void {
  const log = currentWrite.undoLog
  currentWrite.undoLog = undefined
  try {
    const undos = log?.splice(savepoint) ?? []
    for (const undo of undos.reverse()) undo()
  } finally {
    currentWrite.undoLog = log
    currentWrite.checkedEntries = Math.min(currentWrite.checkedEntries, savepoint)
  }
}

/** Runs `fn` as one MobX action, and takes back its writes if it throws. Calls may nest. */
export function atomically<T>(fn: () => T, isQuiet = false): T {
  currentWrite.commitStaged?.()
  const isOutermost = !inBatch()
  return runInAction(() => withUndoLog((savepoint) => runOrRollBack(fn, savepoint, isOutermost, isQuiet)))
}

function runOrRollBack<T>(fn: () => T, savepoint: number, isOutermost: boolean, isQuiet: boolean): T {
  // Only the outermost quiet call collects the notifications.
  const deferred = isQuiet && !currentWrite.deferred ? new Set<Notifier>() : undefined
  if (deferred) currentWrite.deferred = deferred
  let hasFailed = false
  try {
    const result = fn()
    if (isOutermost) runFinalChecks()
    return result
  } catch (error) {
    hasFailed = true
    rollBack(savepoint)
    throw error
  } finally {
    if (deferred) {
      currentWrite.deferred = undefined
      for (const notifier of deferred) {
        if (hasFailed) notifier.resync?.()
        else notifier.reportChanged()
      }
    }
  }
}

/** Like `atomically`, but MobX is told nothing unless `fn` succeeds. */
export function quietly<T>(fn: () => T): T {
  return atomically(fn, true)
}

/** Like `quietly`, for writes that restore or hydrate state and so are no user's edit. */
export function asLoading<T>(fn: () => T): T {
  return quietly(() => {
    const wasLoading = currentWrite.isLoading
    currentWrite.isLoading = true
    try {
      // This inner call makes the rollback of a failed load count as loading too.
      return atomically(fn)
    } finally {
      currentWrite.isLoading = wasLoading
    }
  })
}

/** Runs `read` as if `change` had been made. Nobody is notified; writes that `read` itself makes stay. */
export function supposing<T>(change: () => void, read: () => T): T {
  return runInAction(() => {
    const { undoLog: outerLog, deferred: outerDeferred } = currentWrite
    const log: (() => void)[] = []
    const deferred = new Set<Notifier>()
    currentWrite.undoLog = log
    currentWrite.deferred = deferred
    try {
      asLoading(change)
      currentWrite.undoLog = undefined
      return read()
    } finally {
      currentWrite.undoLog = undefined
      asLoading(() => {
        for (const undo of log.reverse()) undo()
      })
      currentWrite.undoLog = outerLog
      currentWrite.deferred = outerDeferred
      for (const notifier of deferred) notifier.resync?.()
    }
  })
}
