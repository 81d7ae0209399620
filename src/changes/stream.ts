// The change stream turns writes into change sets. Its states:
//
//   idle        There is no `currentWrite.changeSet`. A write that a subscriber, a save hook or a tagged
//               list needs starts one. Other writes are not kept.
//   recording   Every write is added to the open change set. The end of the MobX batch closes it, and so
//               do `endChangeSet` and both ends of `withOrigin` and `outsideHistory`.
//   closing     The final checks and the save hooks run, and may still write. Then the writes are netted
//               and shown to the listeners, which must not write. What they return is queued.
//   delivering  At the end of the batch, or in `endChangeSet`, the queue runs. That is users' code, and a
//               write from it starts the next change set.

import { autorun, runInAction } from 'mobx'
import { runFinalChecks } from '../store/batch.js'
import { currentWrite } from '../store/current-write.js'
import { inBatch } from '../store/mobx-internals.js'
import { everyTree, PluginKind, type Plugin } from '../store/plugin.js'
import { nodesFrom, rootOf, type TreeNode } from '../store/tree-node.js'
import type { Write } from '../store/write.js'
import type { BatchInfo, ChangeSet, Origin } from './change-set.js'
import { draftOriginalOf } from './draft-copy.js'
import { netEdits } from './edits.js'
import { isolated } from './isolated.js'
import { tagTrackers } from './item-tags.js'
import type { Listener, OpenChangeSet } from './open-change-set.js'
import { keepRemoved } from './removed-values.js'
import {
  deliverSaves,
  isWantedByHook,
  noteSave,
  runSaveHooks,
  saveHooks,
  type SaveHook,
} from './save-hooks.js'
import {
  addSubscription,
  asIgnored,
  deliveries,
  showChangeSet,
  subscriptionsOf,
  type Unsubscribe,
} from './subscriptions.js'

/**
 * A history's listener. `ignoreWrites` divides a change set into parts, and this looks at each. The
 * function that it returns runs as the change set ends, unless the part was rolled back.
 */
type PartListener = (part: ChangeSet) => () => void

const LOCAL: BatchInfo = { origin: 'local', undoable: true }

const recorders = /* @__PURE__ */ new PluginKind()
const recorder: Plugin = { onWrite: record }

/** A reaction is waiting to end the change set with the batch. */
let isEndScheduled = false
/** A microtask is waiting to do so if that reaction never runs. */
let isFallbackScheduled = false

/** Until this is first called, the stream costs a write nothing. */
function startRecording(): void {
  recorders.attach(everyTree, recorder)
}

function currentAuthor(): BatchInfo {
  return currentWrite.author ?? LOCAL
}

function record(write: Write): void {
  const author = currentAuthor()
  const hasHistory = enlistSubscriptions(write.node)
  const mayBeUndone = hasHistory && (author.undoable || author.origin === 'history')
  // Tags are paired up when their batch is netted, so that must happen even if nobody listens.
  if (write.kind === 'splice' && tagTrackers.find(everyTree)?.followSplice(write, mayBeUndone))
    ensureChangeSet()
  const isSave = countsAsSave(write, author)
  if (isSave && !currentWrite.changeSet && isWantedByHook(write)) ensureChangeSet()

  // Once a batch is being recorded, so is all the rest of it: a store that has left may come back.
  const { changeSet } = currentWrite
  if (!changeSet) return
  changeSet.writes.push(write)
  keepRemoved(write)
  changeSet.label ??= currentWrite.method
  changeSet.token ??= author.token
  if (isSave) noteSave(changeSet, write)
}

/** Adds the subscriptions at and above a node to the change set. Returns whether one is a history. */
function enlistSubscriptions(written: TreeNode): boolean {
  let hasHistory = false
  for (let node: TreeNode | undefined = written; node; node = node.parent) {
    const subscriptions = node.extras && subscriptionsOf(node)
    if (!subscriptions) continue
    for (const subscription of subscriptions) {
      ensureChangeSet().subscriptions.add(subscription)
      if (subscription.forget) hasHistory = true
    }
  }
  return hasHistory
}

function countsAsSave(write: Write, author: BatchInfo): boolean {
  if (author.origin !== 'local' || currentWrite.isLoading || !saveHooks.find(everyTree)) return false
  return !draftOriginalOf(rootOf(write.node))
}

/** The open change set. If there is none, it starts one. */
function ensureChangeSet(): OpenChangeSet {
  if (currentWrite.changeSet) return currentWrite.changeSet
  const { origin, undoable } = currentAuthor()
  const changeSet: OpenChangeSet = {
    origin,
    undoable,
    outcome: { isRolledBack: false },
    writes: [],
    subscriptions: new Set(),
  }
  currentWrite.changeSet = changeSet
  scheduleEnd()
  return changeSet
}

function scheduleEnd(): void {
  if (!isEndScheduled) {
    isEndScheduled = true
    // MobX runs a reaction that is made inside a batch when the batch ends.
    autorun(finishBatch)
  }
  if (!isFallbackScheduled) {
    isFallbackScheduled = true
    // MobX drops every pending reaction when some loop for ever. The stream must outlive that.
    queueMicrotask(() => {
      isFallbackScheduled = false
      if (isEndScheduled) finishBatch()
    })
  }
}

function finishBatch(): void {
  isEndScheduled = false
  endChangeSet()
}

/** Closes the open change set and shows it to its listeners. What they return waits for the batch's end. */
function closeChangeSet(): void {
  if (currentWrite.changeSet) {
    isolated(runFinalChecks)
    runSaveHooks()
  }
  // A check or a hook may have closed it already.
  const { changeSet } = currentWrite
  if (!changeSet) return
  currentWrite.changeSet = undefined

  const edits = netEdits(changeSet.writes)
  for (const subscription of changeSet.subscriptions) showChangeSet(subscription, changeSet, edits)
  for (const callback of changeSet.onEnd ?? []) callback()
  deliverSaves(changeSet)
}

/** Delivers the writes made so far, without waiting for the batch to end. */
export function endChangeSet(): void {
  runInAction(() => {
    closeChangeSet()
    // A listener that comes back here goes on with the same queue, which keeps the order.
    for (let delivery = deliveries.shift(); delivery; delivery = deliveries.shift()) isolated(delivery)
  })
}

/** Gives the list items that the open batch has written their lasting tags. */
export function settleTags(): void {
  if (currentWrite.changeSet) netEdits(currentWrite.changeSet.writes)
}

/** Calls `listener` for each change set that changes the snapshot of `node`. */
export function subscribe(node: TreeNode, listener: Listener): Unsubscribe {
  startRecording()
  return addSubscription({ node, listener })
}

/** Like `subscribe`, for a history. `forget` is called when what it remembers of the past must go. */
export function subscribeHistory(node: TreeNode, listener: PartListener, forget: () => void): Unsubscribe {
  startRecording()
  return addSubscription({ node, listener, forget })
}

/** Lets a hook take part in the saves of every tree. Adding it again does nothing. */
export function addSaveHook(hook: SaveHook): void {
  startRecording()
  saveHooks.attach(everyTree, hook)
}

/** Calls `callback` once the listeners have looked at the open change set; at once if none is open. */
export function afterChangeSet(callback: () => void): void {
  const { changeSet } = currentWrite
  if (!changeSet) return callback()
  changeSet.onEnd ??= []
  changeSet.onEnd.push(callback)
}

/** Empties every history in a tree, so that undo cannot bring back what a log-out has erased. */
export function forgetPast(root: TreeNode): void {
  for (const node of nodesFrom(root, 'built')) {
    for (const subscription of subscriptionsOf(node) ?? []) subscription.forget?.()
  }
}

function writingAs<T>(author: BatchInfo, fn: () => T): T {
  const outer = currentWrite.author
  currentWrite.author = author
  try {
    return fn()
  } finally {
    currentWrite.author = outer
  }
}

function ownChangeSet<T>(info: BatchInfo, fn: () => T): T {
  return runInAction(() => {
    closeChangeSet()
    return writingAs(info, () => {
      try {
        return fn()
      } finally {
        closeChangeSet()
      }
    })
  })
}

/** Makes the writes of `fn` a change set of their own, with this origin. */
export function withOrigin<T>(origin: Origin, fn: () => T): T {
  return ownChangeSet({ origin, undoable: origin === 'local' }, fn)
}

/** The label of a change set in which records take the keys, or the tidied values, that a backend gave them. */
export const KEY_CHANGE = '(key change)'

/** Makes the writes of `fn` such a change set. It is nobody's edit, so undo does not keep off what it writes. */
export function asKeyChange(fn: () => void): void {
  withOrigin('remote', () => {
    fn()
    if (currentWrite.changeSet) currentWrite.changeSet.label = KEY_CHANGE
  })
}

/** Makes the writes of `fn` a local change set of their own with this label, which undo passes over. */
export function outsideHistory(label: string, fn: () => void): void {
  ownChangeSet({ origin: 'local', undoable: false }, () => {
    fn()
    if (currentWrite.changeSet) currentWrite.changeSet.label = label
  })
}

/**
 * Runs `fn` as an action whose writes no history takes for a step. Inside a batch they stay in its
 * change set, so that a transaction or a move around them is still whole.
 */
export function ignoreWrites<T>(fn: () => T): T {
  const outermost = !inBatch()
  return runInAction(() =>
    asIgnored(() => {
      const result = fn()
      if (outermost) runFinalChecks()
      return result
    }),
  )
}

/** Makes the writes of `fn` one undo step with those just before, if they had the same token. */
export function mergeUndo<T>(token: object, fn: () => T): T {
  return runInAction(() => writingAs({ ...currentAuthor(), token }, fn))
}
