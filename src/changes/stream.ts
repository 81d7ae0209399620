import { autorun, runInAction } from 'mobx'
import { onRollback, runFinalChecks } from '../store/batch.js'
import { currentWrite } from '../store/current-write.js'
import { inBatch } from '../store/mobx-internals.js'
import { everyTree, PluginKind, type Plugin } from '../store/plugin.js'
import { nodesFrom, type TreeNode, type Write } from '../store/tree-node.js'
import { ChangeSet, type BatchInfo, type Origin, type Outcome } from './change-set.js'
import { draftOriginalOf } from './draft-copy.js'
import { netEdits, type Edit } from './edits.js'
import { followSplice } from './item-tags.js'
import { keepRemoved } from './removed-values.js'
import { netReorders, type Reorder } from './reorders.js'

/**
 * Looks at a change set while the tree is exactly in the state after it. It must not write or run
 * users' code; it may return a function that does, which runs once all listeners have looked.
 */
export type Listener = (changes: ChangeSet) => void | (() => void)

/**
 * A history's listener. `ignoreWrites` divides a change set into parts, and this looks at each. The
 * function that it returns runs as the change set ends, unless the part was rolled back.
 */
export type PartListener = (part: ChangeSet) => () => void

/** Ends a subscription. */
export interface Unsubscribe {
  (): void
  /** Shows this listener alone the writes that an open batch has made so far. */
  catchUp(): void
}

interface Subscription {
  readonly node: TreeNode
  readonly listener: Listener
  /** Only a history has this. Its listener is a `PartListener`. */
  readonly forget?: () => void
  /** Set if the listener joined, caught up or was shown a part in mid-batch. */
  since?: Position
}

/** Where the writes start that a listener has not seen. */
interface Position {
  readonly journal: OpenChangeSet
  readonly start: number
  /** The part that ends here: where it started, and what its listener returned. */
  readonly part?: { readonly since: Position | undefined; readonly keep: (() => void) | undefined }
}

/** What counts as a save: an edit, or a new order of a map's keys. */
export type SavedEdit = Edit | Reorder

/** Takes part in local change sets, for fields such as `updatedAt`. It hears of no load and no draft. */
export interface SaveHook extends Plugin {
  /** Whether a write must be recorded although nobody subscribes. */
  wants(write: Write): boolean
  /** Runs once inside the change set, and may write. */
  before(edits: readonly SavedEdit[]): void
  /** Runs when the change set is delivered. */
  after(edits: readonly SavedEdit[]): void
}

/** The writes of the open change set. */
interface OpenChangeSet extends BatchInfo {
  readonly writes: Write[]
  readonly outcome: Outcome
  readonly subscriptions: Set<Subscription>
  /** The writes that are saves, as opposed to loading. */
  saves?: Set<Write>
  /** There are saves that the hook has not seen. */
  unstamped?: boolean
  /** The saves that were made inside `ignoreWrites`. */
  ignoredSaves?: Set<Write>
  /** What waits for the listeners to have looked at this change set. */
  onEnd?: (() => void)[]
}

const LOCAL: BatchInfo = { origin: 'local', undoable: true }

let author = LOCAL
let journal: OpenChangeSet | undefined
const deliveries: (() => void)[] = []
let scheduled = false
let watching = false
let ignoring = false

/** The subscriptions to one node. */
interface Subscribers extends Plugin {
  readonly subscriptions: Set<Subscription>
}

const subscribers = /* @__PURE__ */ new PluginKind<Subscribers>()
const saveHooks = /* @__PURE__ */ new PluginKind<SaveHook>()
const recorders = /* @__PURE__ */ new PluginKind()
const recorder: Plugin = { onWrite: record }

function subscriptionsOf(node: TreeNode): Set<Subscription> | undefined {
  return subscribers.find(node)?.subscriptions
}

/** Whether anything subscribes to the change sets of this very node. */
export function hasSubscribers(node: TreeNode): boolean {
  return !!subscriptionsOf(node)?.size
}

function record(write: Write): void {
  let root = write.node
  let hasHistory = false
  for (let node: TreeNode | undefined = root; node; node = (root = node).parent) {
    for (const subscription of subscriptionsOf(node) ?? []) {
      const open = journal ?? startChangeSet()
      open.subscriptions.add(subscription)
      if (subscription.forget) hasHistory = true
    }
  }
  const mayBeUndone = hasHistory && (author.undoable || author.origin === 'history')
  // Tags are paired up when their batch is netted, so that must happen even if nobody listens.
  if ('removed' in write && followSplice(write, mayBeUndone) && !journal) startChangeSet()
  const saves =
    saveHooks.find(everyTree) &&
    author.origin === 'local' &&
    !currentWrite.isLoading &&
    !draftOriginalOf(root)
  if (!journal && saves && saveHooks.all(everyTree).some((hook) => hook.wants(write))) startChangeSet()
  // Once a batch is being recorded, so is all the rest of it: a store that has left may come back.
  if (!journal) return
  journal.writes.push(write)
  keepRemoved(write)
  journal.label ??= currentWrite.method
  journal.token ??= author.token
  if (!saves) return
  journal.unstamped = true
  journal.saves ??= new Set()
  journal.saves.add(write)
  if (ignoring) {
    journal.ignoredSaves ??= new Set()
    journal.ignoredSaves.add(write)
  }
}

function startChangeSet(): OpenChangeSet {
  const { origin, undoable } = author
  journal = { origin, undoable, outcome: { isRolledBack: false }, writes: [], subscriptions: new Set() }
  if (!scheduled) {
    scheduled = true
    // MobX runs a reaction that is made inside a batch when the batch ends.
    autorun(finishBatch)
  }
  if (!watching) {
    watching = true
    // MobX drops every pending reaction when some loop for ever. The stream must outlive that.
    queueMicrotask(() => {
      watching = false
      if (scheduled) finishBatch()
    })
  }
  return journal
}

function finishBatch(): void {
  scheduled = false
  endChangeSet()
}

/** Runs users' code, or code that calls it, so that a throw stops nothing else. */
export function isolated(run: () => void): void {
  try {
    run()
  } catch (error) {
    console.error(error)
  }
}

function savedEdits(open: OpenChangeSet, saves = open.saves): SavedEdit[] {
  if (!saves) return []
  const isSave = (write: Write) => saves.has(write)
  return [...netEdits(open.writes, isSave), ...netReorders(open.writes, isSave)]
}

/** Gives the list items that the open batch has written their lasting tags. */
export function settleTags(): void {
  if (journal) netEdits(journal.writes)
}

/** Lets the save hook write its stamps now, not only when the change set ends. */
export function runSaveHook(): void {
  const open = journal
  if (!open?.unstamped) return
  const { ignoredSaves } = open
  // The stamps of ignored writes are no undo step either.
  if (ignoredSaves) asIgnored(() => stamp(savedEdits(open, ignoredSaves)))
  stamp(savedEdits(open))
  open.unstamped = false
}

function stamp(edits: readonly SavedEdit[]): void {
  if (edits.length === 0) return
  for (const hook of saveHooks.all(everyTree)) isolated(() => hook.before(edits))
}

/** Closes the open change set and shows it to its listeners. What they return waits for the batch's end. */
function closeChangeSet(): void {
  if (!journal) return
  isolated(runFinalChecks)
  runSaveHook()
  const closing = journal as OpenChangeSet | undefined
  if (!closing) return
  journal = undefined

  const edits = netEdits(closing.writes)
  for (const subscription of closing.subscriptions) showChangeSet(subscription, closing, edits)
  for (const callback of closing.onEnd ?? []) callback()
  const saved = savedEdits(closing)
  if (saved.length === 0) return
  for (const hook of saveHooks.all(everyTree)) deliveries.push(() => hook.after(saved))
}

function isActive(subscription: Subscription): boolean {
  return subscriptionsOf(subscription.node)?.has(subscription) ?? false
}

function positionIn(open: OpenChangeSet, { since }: Subscription): Position | undefined {
  return since?.journal === open ? since : undefined
}

/** Calls a listener with the writes that it has not seen, and gives what it returned. */
function callListener(
  subscription: Subscription,
  from: OpenChangeSet,
  edits?: readonly Edit[],
): (() => void) | undefined {
  const start = positionIn(from, subscription)?.start ?? 0
  if (!isActive(subscription) || start === from.writes.length) return undefined
  let result: (() => void) | undefined
  isolated(() => {
    const writes = start === 0 ? from.writes : from.writes.slice(start)
    const info = ignoring ? { ...from, undoable: false } : from
    const changes = new ChangeSet(subscription.node, writes, (start === 0 && edits) || netEdits(writes), info)
    if (changes.edits.length + changes.reorders.length > 0)
      result = subscription.listener(changes) ?? undefined
  })
  return result
}

function showChangeSet(subscription: Subscription, from: OpenChangeSet, edits?: readonly Edit[]): void {
  const since = positionIn(from, subscription)
  const result = callListener(subscription, from, edits)
  subscription.since = undefined
  if (!subscription.forget) {
    if (result) deliveries.push(() => isActive(subscription) && result())
    return
  }
  const parts = [result]
  for (let part = since?.part; part; part = part.since?.part) parts.push(part.keep)
  if (!isActive(subscription)) return
  for (const keep of parts.reverse()) if (keep) isolated(keep)
}

/** Shows the histories alone what the open change set has written since its last part ended. */
function endPart(): void {
  const open = journal
  if (!open) return
  // The token makes the parts one step.
  open.token ??= {}
  for (const subscription of open.subscriptions) {
    if (!subscription.forget) continue
    const since = positionIn(open, subscription)
    const part = { since, keep: callListener(subscription, open) }
    const position = { journal: open, start: open.writes.length, part }
    subscription.since = position
    onRollback(() => {
      if (subscription.since === position) subscription.since = since
    })
  }
}

/** Delivers the writes made so far, without waiting for the batch to end. */
export function endChangeSet(): void {
  runInAction(() => {
    closeChangeSet()
    // A listener that comes back here goes on with the same queue, which keeps the order.
    while (deliveries.length > 0) isolated(deliveries.shift()!)
  })
}

/** Calls `listener` for each change set that changes the snapshot of `node`. */
export function subscribe(node: TreeNode, listener: Listener): Unsubscribe {
  return addSubscription({ node, listener })
}

/** Like `subscribe`, for a history. `forget` is called when what it remembers of the past must go. */
export function subscribeHistory(node: TreeNode, listener: PartListener, forget: () => void): Unsubscribe {
  return addSubscription({ node, listener, forget })
}

function addSubscription(subscription: Subscription): Unsubscribe {
  recorders.attach(everyTree, recorder)
  const { node } = subscription
  const startHere = () => (subscription.since = journal && { journal, start: journal.writes.length })
  const plugin = subscribers.find(node) ?? { subscriptions: new Set() }
  subscribers.attach(node, plugin)
  const { subscriptions } = plugin
  subscriptions.add(subscription)
  startHere()
  return Object.assign(() => void subscriptions.delete(subscription), {
    catchUp() {
      if (journal) showChangeSet(subscription, journal)
      startHere()
    },
  })
}

/** Calls `callback` once the listeners have looked at the open change set; at once if none is open. */
export function afterChangeSet(callback: () => void): void {
  if (!journal) return callback()
  journal.onEnd ??= []
  journal.onEnd.push(callback)
}

/** Empties every history in a tree, so that undo cannot bring back what a log-out has erased. */
export function forgetPast(root: TreeNode): void {
  for (const node of nodesFrom(root)) {
    for (const subscription of subscriptionsOf(node) ?? []) subscription.forget?.()
  }
}

/** Lets a hook take part in the saves of every tree. Adding it again does nothing. */
export function addSaveHook(hook: SaveHook): void {
  recorders.attach(everyTree, recorder)
  saveHooks.attach(everyTree, hook)
}

function writingAs<T>(next: BatchInfo, fn: () => T): T {
  const outer = author
  author = next
  try {
    return fn()
  } finally {
    author = outer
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

/** Makes the writes of `fn` a local change set of their own with this label, which undo passes over. */
export function outsideHistory(label: string, fn: () => void): void {
  ownChangeSet({ origin: 'local', undoable: false }, () => {
    fn()
    if (journal) journal.label = label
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

function asIgnored<T>(fn: () => T): T {
  if (ignoring) return fn()
  endPart()
  ignoring = true
  currentWrite.runCheck = asIgnored
  try {
    return fn()
  } finally {
    endPart()
    ignoring = false
    currentWrite.runCheck = undefined
  }
}

/** Makes the writes of `fn` one undo step with those just before, if they had the same token. */
export function mergeUndo<T>(token: object, fn: () => T): T {
  return runInAction(() => writingAs({ ...author, token }, fn))
}
