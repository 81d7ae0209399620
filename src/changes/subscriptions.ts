import { onRollback } from '../store/batch.js'
import { currentWrite } from '../store/current-write.js'
import { PluginKind, type Plugin } from '../store/plugin.js'
import type { TreeNode } from '../store/tree-node.js'
import { ChangeSet } from './change-set.js'
import { netEdits, type Edit } from './edits.js'
import { isolated } from './isolated.js'
import type { OpenChangeSet, Position, Subscription } from './open-change-set.js'

/** Ends a subscription. */
export interface Unsubscribe {
  (): void
  /** Shows this listener alone the writes that an open batch has made so far. */
  catchUp(): void
}

/** The subscriptions to one node. */
interface Subscribers extends Plugin {
  readonly subscriptions: Set<Subscription>
}

const subscribers = /* @__PURE__ */ new PluginKind<Subscribers>()

/** The calls of users' code that wait for the batch to end, oldest first. */
export const deliveries: (() => void)[] = []

/** The subscriptions to this very node. */
export function subscriptionsOf(node: TreeNode): ReadonlySet<Subscription> | undefined {
  return subscribers.find(node)?.subscriptions
}

/** Starts a subscription. It is not shown what the open batch has written so far. */
export function addSubscription(subscription: Subscription): Unsubscribe {
  const { node } = subscription
  const plugin = subscribers.find(node) ?? { subscriptions: new Set() }
  subscribers.attach(node, plugin)
  plugin.subscriptions.add(subscription)
  skipEarlierWrites(subscription)

  const unsubscribe = () => {
    plugin.subscriptions.delete(subscription)
  }
  unsubscribe.catchUp = () => {
    if (currentWrite.changeSet) showChangeSet(subscription, currentWrite.changeSet)
    skipEarlierWrites(subscription)
  }
  return unsubscribe
}

function skipEarlierWrites(subscription: Subscription): void {
  const { changeSet } = currentWrite
  subscription.since = changeSet && { changeSet, start: changeSet.writes.length }
}

function isActive(subscription: Subscription): boolean {
  return subscriptionsOf(subscription.node)?.has(subscription) ?? false
}

function positionIn(changeSet: OpenChangeSet, { since }: Subscription): Position | undefined {
  return since?.changeSet === changeSet ? since : undefined
}

/** Calls a listener with the writes that it has not seen, and gives what it returned. */
function callListener(
  subscription: Subscription,
  changeSet: OpenChangeSet,
  allEdits?: readonly Edit[],
): (() => void) | undefined {
  const start = positionIn(changeSet, subscription)?.start ?? 0
  if (!isActive(subscription) || start === changeSet.writes.length) return undefined
  let result: (() => void) | undefined
  isolated(() => {
    const writes = start === 0 ? changeSet.writes : changeSet.writes.slice(start)
    const edits = start === 0 && allEdits ? allEdits : netEdits(writes)
    const info = currentWrite.isIgnored ? { ...changeSet, undoable: false } : changeSet
    const changes = new ChangeSet(subscription.node, writes, edits, info)
    if (changes.edits.length === 0 && changes.reorders.length === 0) return
    result = subscription.listener(changes) ?? undefined
  })
  return result
}

/** Shows a listener the rest of a change set. `allEdits` are its netted writes, if the caller has them. */
export function showChangeSet(
  subscription: Subscription,
  changeSet: OpenChangeSet,
  allEdits?: readonly Edit[],
): void {
  const since = positionIn(changeSet, subscription)
  const result = callListener(subscription, changeSet, allEdits)
  subscription.since = undefined
  if (subscription.forget) keepParts(subscription, since, result)
  else if (result) {
    deliveries.push(() => {
      if (isActive(subscription)) result()
    })
  }
}

/** Runs what a history returned for each part of a change set, oldest first. */
function keepParts(
  history: Subscription,
  since: Position | undefined,
  keepLast: (() => void) | undefined,
): void {
  if (!isActive(history)) return
  const keeps = [keepLast]
  for (let part = since?.part; part; part = part.since?.part) keeps.push(part.keep)
  for (const keep of keeps.reverse()) {
    if (keep) isolated(keep)
  }
}

/** Shows the histories alone what the open change set has written since its last part ended. */
function endPart(): void {
  const { changeSet } = currentWrite
  if (!changeSet) return
  // The token makes the parts one step.
  changeSet.token ??= {}
  for (const subscription of changeSet.subscriptions) {
    if (!subscription.forget) continue
    const since = positionIn(changeSet, subscription)
    const part = { since, keep: callListener(subscription, changeSet) }
    const position = { changeSet, start: changeSet.writes.length, part }
    subscription.since = position
    onRollback(() => {
      if (subscription.since === position) subscription.since = since
    })
  }
}

/** Makes the writes of `fn` a part of the change set that histories are shown as not undoable. */
export function asIgnored<T>(fn: () => T): T {
  if (currentWrite.isIgnored) return fn()
  endPart()
  currentWrite.isIgnored = true
  currentWrite.runCheck = asIgnored
  try {
    return fn()
  } finally {
    endPart()
    currentWrite.isIgnored = false
    currentWrite.runCheck = undefined
  }
}
