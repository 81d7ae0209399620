import type { Issue } from '../../store/errors.js'
import type { Change, ChangeList, DocumentState } from '../../document/index.js'

/** A change set made in this profile that the confirmed document does not hold yet. */
export interface PendingChangeSet {
  /** With the ledger's client id, this names the change set to the remote. */
  readonly counter: number
  readonly changes: ChangeList
  readonly label?: string
  /** The tab that made it, which hears of its conflicts. */
  readonly tab: string
  /** That tab has closed, so the leading tab hears of them. */
  readonly isOrphan?: true
}

/** A change set that a pull puts in front of the outbox. */
export interface RequeuedChangeSet extends Omit<PendingChangeSet, 'counter'> {
  /** The counters of the change sets, settled by the same pull, that it has its changes from. */
  readonly parts?: readonly number[]
}

/** For the changes of a requeued change set: the change sets as they were made. Undo knows those. */
export const originalChanges = new WeakMap<ChangeList, readonly ChangeList[]>()

/** A change set that the remote refused. It has been rolled back. */
export interface RejectedChangeSet {
  /** Tells it from the other rejections of this profile. */
  readonly id: number
  /** The store method that made it. */
  readonly label?: string
  /** What it would have changed. */
  readonly changes: ChangeList
  /** The remote's reasons. */
  readonly issues: readonly Issue[]
}

/** Where a profile stands with its remote. Every tab folds it from the one log, so all tabs agree on it. */
export interface Ledger {
  /** Names the profile to the remote. */
  client: string
  /** The last counter given out. */
  counter: number
  /** The last counter that may have left this device. */
  sent: number
  /** The remote's name for the confirmed document. It is missing before first contact. */
  cursor?: string
  /** Until first contact: the confirmed document is the user's data, and not just what the store began with. */
  merge: boolean
  /** The tab that talks to the remote. */
  leader?: string
  /** The change sets that wait for the remote, oldest first. */
  outbox: PendingChangeSet[]
  rejected: RejectedChangeSet[]
}

/** What the leader learned from the remote. */
export interface PullEntry {
  readonly kind: 'pull'
  readonly client: string
  /** The cursor that this goes on from. */
  readonly from?: string
  readonly cursor: string
  /** The remote has applied or rejected our change sets up to this one. */
  readonly counter: number
  readonly state?: DocumentState
  /** Those with a counter are ours. */
  readonly changeSets: readonly { readonly changes: ChangeList; readonly counter?: number }[]
  readonly rejected: readonly { readonly counter: number; readonly issues: readonly Issue[] }[]
  /** Change sets that bring in the data saved before there was a remote, or what is left of those settled in part. */
  readonly merged?: readonly RequeuedChangeSet[]
}

/** A log entry that is no change set. Each is harmless if it lands late or twice. */
export type SyncEntry =
  | PullEntry
  // The tab `from` hands the lead to `tab`, or to nobody.
  | { readonly kind: 'lead'; readonly from?: string; readonly tab?: string }
  // The change sets up to `counter` are about to leave this device.
  | { readonly kind: 'send'; readonly client: string; readonly counter: number }
  // The profile takes a new id, because a copy of it uses the old one.
  | { readonly kind: 'rename'; readonly from: string; readonly client: string }
  // The remote refused the first upload, so the data is to be merged in as change sets.
  | { readonly kind: 'merge' }
  // The app has dismissed these rejections.
  | { readonly kind: 'dismiss'; readonly ids: readonly number[] }

/** How the confirmed document moves on: to `state` if there is one, then through `confirmed`. */
export interface DocumentAdvance {
  readonly state?: DocumentState
  /** Our own are the very objects that were in the outbox. */
  readonly confirmed: readonly (PendingChangeSet | { readonly changes: ChangeList })[]
  /** Our own that `state` holds already. */
  readonly absorbed: readonly PendingChangeSet[]
  readonly refused: readonly PendingChangeSet[]
}

/** A ledger before first contact. Counter 1 stands for the first upload. */
export function newLedger(client: string, merge: boolean): Ledger {
  return { client, counter: 1, sent: 1, merge, outbox: [], rejected: [] }
}

/** Queues a change set for the remote. */
export function enqueue(ledger: Ledger, changeSet: Omit<PendingChangeSet, 'counter'>): PendingChangeSet {
  ledger.counter++
  const pending = { ...changeSet, counter: ledger.counter }
  ledger.outbox.push(pending)
  return pending
}

/** Whether a change set is for a remote that `keeps` some changes, or else all. */
export function isForRemote(changes: ChangeList, keeps?: (change: Change) => boolean): boolean {
  return !keeps || changes.some(keeps)
}

/** Whether erasing this profile would lose something that the remote lacks. */
export function isUnsynced(ledger: Ledger, keeps?: (change: Change) => boolean): boolean {
  return ledger.merge || ledger.outbox.some(({ changes }) => isForRemote(changes, keeps))
}

/** Takes in an entry, and says what has to happen to the document. */
export function foldSync(ledger: Ledger, entry: SyncEntry): DocumentAdvance | undefined {
  switch (entry.kind) {
    case 'pull':
      return foldPull(ledger, entry)
    case 'lead':
      if (entry.from === ledger.leader) ledger.leader = entry.tab
      // A tab that steps down in nobody's favour is closing, whether it led or not.
      if (entry.tab === undefined) {
        ledger.outbox = ledger.outbox.map((set) =>
          set.tab === entry.from ? { ...set, isOrphan: true } : set,
        )
      }
      break
    case 'send':
      if (entry.client === ledger.client) ledger.sent = Math.max(ledger.sent, entry.counter)
      break
    case 'rename':
      if (entry.from === ledger.client) ledger.client = entry.client
      break
    case 'merge':
      ledger.merge = true
      break
    case 'dismiss':
      ledger.rejected = ledger.rejected.filter(({ id }) => !entry.ids.includes(id))
  }
  return undefined
}

function foldPull(ledger: Ledger, entry: PullEntry): DocumentAdvance | undefined {
  // Two tabs can both be pulling while one takes over. The first to write wins.
  if (entry.client !== ledger.client || entry.from !== ledger.cursor) return undefined
  const settled = new Map<number | undefined, PendingChangeSet>(
    ledger.outbox.filter((set) => set.counter <= entry.counter).map((set) => [set.counter, set]),
  )
  ledger.outbox = ledger.outbox.slice(settled.size)
  const refused: PendingChangeSet[] = []
  for (const { counter, issues } of entry.rejected) {
    const set = settled.get(counter)
    if (!set) continue
    ledger.rejected.push({ id: counter, label: set.label, changes: set.changes, issues })
    refused.push(set)
  }
  if (entry.merged) {
    for (const { changes, parts = [] } of entry.merged) {
      const sources = parts.map((counter) => settled.get(counter)?.changes ?? [])
      originalChanges.set(
        changes,
        sources.flatMap((each) => originalChanges.get(each) ?? [each]),
      )
    }
    // No remote that knows change sets by their counters has been pushed any yet, so they can be numbered anew.
    const edits = ledger.outbox.splice(0)
    for (const set of [...entry.merged, ...edits]) enqueue(ledger, set)
  }
  ledger.cursor = entry.cursor
  ledger.merge = false
  const confirmed = entry.changeSets.map((set) => settled.get(set.counter) ?? set)
  const accountedFor = new Set([...confirmed, ...refused])
  const absorbed = entry.state ? [...settled.values()].filter((set) => !accountedFor.has(set)) : []
  return { state: entry.state, confirmed, absorbed, refused }
}

/** How long a migration carries change sets one by one, before it takes the rest together. */
const CARRY_SINGLY_MS = 1000

/**
 * Rewrites the outbox for a new app version. `carry` is given each step's old change sets in turn, and answers
 * with what they amount to after the migration. A change set that may have been sent keeps its counter,
 * since the remote may hold it. Each step migrates the whole document, so a long queue ends in one big step.
 */
export function carryLedger(ledger: Ledger, carry: (step: readonly ChangeList[]) => ChangeList): void {
  const deadline = Date.now() + CARRY_SINGLY_MS
  const old = ledger.outbox
  ledger.outbox = []
  for (const [index, set] of old.entries()) {
    const isLast = set.counter > ledger.sent && Date.now() > deadline
    const step = isLast ? old.slice(index) : [set]
    ledger.outbox.push({ ...set, changes: carry(step.map(({ changes }) => changes)) })
    if (isLast) break
  }
}
