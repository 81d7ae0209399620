// Judges a run by the rule of docs/merging.md: every edit that was saved is in the merged state exactly once,
// or was replaced by someone who had seen it, or is on record with its value.
// It knows nothing of the log. It has only what each tab showed before and after its own steps.
import { compare, valuesIn, type Place, type Places } from './places.js'
import type { Tab } from './world.js'

/** A breach of the rule. Shrinking keeps a run's `kind` of fault. */
export class Fault extends Error {
  constructor(
    readonly kind: string,
    message: string,
  ) {
    super(`${kind}: ${message}`)
  }
}

/** What one step did to its tab's state. */
interface Action extends ReturnType<typeof compare> {
  step: number
  tab: Tab
  cause: 'edit' | 'history' | 'import'
  before: Places
  /** The earlier steps that the tab knew of for certain. It may have known more. */
  known: Set<number>
}

/** How a run ended: the merged state, and what all devices have on record. */
export interface Outcome {
  places: Places
  conflicts: { kind: string; path: unknown[]; value: unknown }[]
  rejected: { changes: unknown }[]
}

/** Collects the actions of a run, and checks those that can be judged at once. */
export class Oracle {
  readonly actions: Action[] = []
  /** The values on which a draft and its store may have disagreed. */
  readonly contested = new Set<string>()
  /** Those of them that must be on record, each with the position of its commit in `actions`. */
  readonly owed = new Map<string, number>()

  /** Notes what a step has changed. */
  observe(step: number, tab: Tab, cause: Action['cause'], before: Places, after: Places): void {
    const action = { step, tab, cause, before, known: new Set(tab.known), ...compare(before, after) }
    if (cause === 'history') this.checkOwnWork(action)
    this.actions.push(action)
    tab.known.add(step)
  }

  /**
   * A commit takes away only what its draft changed. A draft is a side of its own: what it has written and
   * cannot commit, and what it overwrites without having shown it, must go on record.
   */
  checkCommit(opened: Places, edited: Places, before: Places, after: Places): void {
    const draft = compare(opened, edited)
    const slots = new Set([...draft.written.values(), ...draft.removed.values()].map(fieldSlotOf))
    for (const [value, place] of compare(before, after).removed) {
      const isDeleted = [value, ...place.owners].some((each) => draft.removed.has(each))
      const isOverwritten = !place.isListItem && slots.has(place.slot)
      if (!isDeleted && !isOverwritten)
        throw new Fault('commit', `${value} is gone, and the draft left it alone`)
      if (!opened.has(value)) this.owed.set(value, this.actions.length)
      this.contested.add(value)
    }
    for (const [value, { owners }] of edited) {
      if (after.has(value)) continue
      this.contested.add(value)
      if (!draft.written.has(value)) continue
      if (owners.every((owner) => after.has(owner))) throw new Fault('commit', `${value} was not written`)
      this.owed.set(value, this.actions.length)
    }
    for (const value of draft.moved.keys()) this.contested.add(value)
  }

  /** Undo and redo take away only what their tab has written or removed before, with all that is inside it. */
  private checkOwnWork({ tab, removed }: Action): void {
    const own = this.actions.filter((action) => action.tab === tab)
    const isOwn = (value) => own.some((action) => action.written.has(value) || action.removed.has(value))
    for (const [value, { owners }] of removed) {
      if (![value, ...owners].some(isOwn)) throw new Fault('undone', `${value} is not ${tab.name}'s work`)
    }
  }
}

/** Checks the end of a run against its actions. */
export class Verdict {
  private readonly actions: Action[]
  /** The actions that no backend refused. */
  private readonly accepted: Action[]
  private readonly refused: Action[]
  private readonly onRecord: Set<string>

  constructor(
    private readonly oracle: Oracle,
    private readonly outcome: Outcome,
  ) {
    const { actions } = oracle
    this.actions = actions
    const rejected = new Set(valuesIn(outcome.rejected.map(({ changes }) => changes)))
    const isRefused = ({ written }: Action) =>
      [...written].some(([value, { slot }]) => slot === '/forbidden' && rejected.has(value))
    this.refused = actions.filter(isRefused)
    this.accepted = actions.filter((action) => !isRefused(action))
    this.onRecord = new Set([...rejected, ...valuesIn(outcome.conflicts.map(({ value }) => value))])
  }

  /** Throws the first fault. */
  check(): void {
    for (const [value, place] of new Map(this.actions.flatMap(({ written }) => [...written]))) {
      const found = this.outcome.places.get(value)
      if (found) this.checkPresent(value, found)
      else this.checkAbsent(value, place)
      if (place.isRecord) this.checkMove(value, found)
    }
    for (const [value, position] of this.oracle.owed) {
      // A lost value that its own writer went on to replace is dropped from the record.
      const writer = this.actions.find(({ written }) => written.has(value))?.tab
      const isByWriter = (action: Action) => action.tab === writer && action !== this.actions[position]
      if (this.onRecord.has(value) || this.isRemovedForGood(value, isByWriter)) continue
      throw new Fault('lost in commit', `${value} is not on record`)
    }
    for (const entry of this.outcome.conflicts) this.checkEntry(entry)
  }

  private checkPresent(value: string, place: Place): void {
    const writes = this.actions.filter(({ written }) => written.has(value))
    // A backup has no ids for keyless items. Importing one that the device lacks is an insert of its own.
    const imports = writes.filter(({ cause, step }) => cause === 'import' && step > 0 && isKeyless(place))
    if (place.count > 1 + imports.length) throw new Fault('doubled', `${value} is there ${place.count} times`)
    if (writes.every((write) => this.refused.includes(write))) {
      const isCarried = this.accepted.some(({ moved }) =>
        [value, ...place.owners].some((each) => moved.has(each)),
      )
      if (!isCarried) throw new Fault('refused', `${value} was rejected, and is there`)
    }

    // A removal is an edit too. What goes with its owner may have been moved out meanwhile.
    const removal = this.accepted.find(({ removed }) => {
      return removed.get(value)?.owners.every((owner) => !removed.has(owner))
    })
    const isPutBack = writes.length > 1 || this.isWrittenUnseen(value, place)
    // An older app's import keeps the fields that neither it nor the backup has.
    const isSpared = isComment(place) && removal?.cause === 'import' && removal.tab.edition === 'first'
    if (removal && !isPutBack && !isSpared && !this.isReplacementOnRecord(removal, place)) {
      throw new Fault('revived', `${value} is there after step ${removal.step}`)
    }
  }

  /** Whether a step wrote another value or null over a place, and that write is on record as lost. */
  private isReplacementOnRecord({ written }: Action, { slot, owners, isRecord }: Place): boolean {
    if (isRecord) return false
    if ([...written].some(([value, place]) => place.slot === slot && this.onRecord.has(value))) return true
    return this.outcome.conflicts.some(({ kind, path, value }) => {
      const isInOwner = path.at(-2) === owners.at(-1) || path.at(-3) === 'pinned'
      return kind === 'deleted' && value === null && isInOwner && slot.endsWith('/title')
    })
  }

  private checkAbsent(value: string, place: Place): void {
    if (this.onRecord.has(value) || this.isRemovedForGood(value)) return

    // The first edition cannot show a comment, so it counts as seen by whoever deletes its card.
    const card = place.owners.at(-1)!
    if (isComment(place) && this.isRemovedForGood(card, ({ tab }) => tab.edition === 'first')) return

    // After its removal is rolled back, a value can still be replaced by a later step of one who had seen it.
    const removal = this.refused.find(({ removed }) => removed.has(value))
    const later = this.accepted.filter(({ step }) => removal && step > removal.step)
    if (later.some((action) => this.displaces(action, value, place))) return

    throw new Fault('lost', `${value} at ${place.slot} is gone, and is not on record`)
  }

  /** A record that is moved once and never deleted is where it was put, or else is still where it was. */
  private checkMove(record: string, found: Place | undefined): void {
    const moves = this.actions.filter(({ moved }) => moved.has(record))
    if (moves.length !== 1 || this.refused.includes(moves[0]) || this.isEverRemoved(record)) return
    const [{ step, before, moved }] = moves
    const [from, to] = [before.get(record)!, moved.get(record)!]
    const isSafe = (owner) => this.outcome.places.has(owner) && !this.isEverRemoved(owner)

    if (!found && from.owners.every(isSafe) && !this.refused.some(({ written }) => written.has(record))) {
      throw new Fault('destroyed', `${record} is neither at ${to.slot} nor at ${from.slot}`)
    }
    // A move within its old list is a move too, and of two moves the later wins.
    const isMovedBack =
      found?.slot === from.slot &&
      this.accepted.some(({ reordered, known }) => reordered.has(record) && !known.has(step))
    if (found && found.slot !== to.slot && !isMovedBack && !this.onRecord.has(record)) {
      throw new Fault('unmoved', `step ${step} put ${record} at ${to.slot}, and it is at ${found.slot}`)
    }
  }

  /** An entry needs two steps that may not have known of each other, or one that was rolled back. */
  private checkEntry(entry: Outcome['conflicts'][number]): void {
    const fail = (reason) => new Fault('false entry', `${JSON.stringify(entry)} ${reason}`)
    if (entry.path.includes('updatedAt')) throw fail('is about a generated value')

    const values = valuesIn(entry.value)
    if (values.length === 0) return
    if (!values.some((value) => this.hasRival(value))) throw fail('has no concurrent step to blame')

    const isKept = (value) => {
      const writes = this.actions.filter(({ written }) => written.has(value))
      const place = this.outcome.places.get(value)
      return writes.length === 1 && place && !place.isRecord && !this.isWrittenUnseen(value, place)
    }
    if (entry.kind === 'overwritten' && values.every(isKept)) throw fail('has a value that was not lost')
  }

  private hasRival(value: string): boolean {
    if (this.oracle.contested.has(value)) return true
    return this.actions.some((edit) => {
      const place = edit.written.get(value) ?? edit.moved.get(value)
      if (!place) return false
      const owners = this.ownersEver(value)
      if (
        this.refused.some(({ written, moved }) => owners.some((each) => written.has(each) || moved.has(each)))
      ) {
        return true
      }
      return this.actions.some((other) => {
        const isOrdered = other === edit || other.known.has(edit.step) || edit.known.has(other.step)
        if (isOrdered && !this.refused.includes(other)) return false
        // Two moves can make a cycle. An import replaces the items that have no key.
        const isCrossed = edit.moved.has(value) && other.moved.size > 0
        return isCrossed || other.cause === 'import' || this.displaces(other, value, place)
      })
    })
  }

  /** Whether an action writes where a value is, or deletes a record that has ever held it. */
  private displaces({ written, removed }: Action, value: string, place: Place): boolean {
    const isSameSlot = [...written.values(), ...removed.values()].some(({ slot }) => slot === place.slot)
    return (
      isSameSlot || [value, ...this.ownersEver(value)].some((each) => removed.has(each) || written.has(each))
    )
  }

  private ownersEver(value: string): string[] {
    const values = new Set([value])
    for (const each of values) {
      for (const { written, moved } of this.actions) {
        for (const owner of (written.get(each) ?? moved.get(each))?.owners ?? []) values.add(owner)
      }
    }
    return [...values].slice(1)
  }

  /** Whether a tab removed a value that it showed, and did not bring it back. */
  private isRemovedForGood(value: string, test = (_action: Action) => true): boolean {
    return this.accepted.some((removal) => {
      const isTakenBack = ({ tab, step, written }: Action) =>
        tab === removal.tab && step > removal.step && written.has(value)
      return removal.removed.has(value) && test(removal) && !this.accepted.some(isTakenBack)
    })
  }

  private isEverRemoved(value: string): boolean {
    return this.actions.some(({ removed }) => removed.has(value))
  }

  /**
   * Whether a value may have been written again with no snapshot showing it. An import inserts keyless items
   * anew, and the first edition puts a comment back with its card.
   */
  private isWrittenUnseen(value: string, place: Place): boolean {
    const imports = ({ cause, before, removed }: Action) =>
      cause === 'import' && before.has(value) && !removed.has(value)
    const restores = ({ tab, cause, written }: Action) =>
      tab.edition === 'first' && cause === 'history' && written.has(place.owners.at(-1)!)
    return (
      (isKeyless(place) && this.actions.some(imports)) || (isComment(place) && this.actions.some(restores))
    )
  }
}

function isComment({ slot }: Place): boolean {
  return slot.endsWith('/comment')
}

function isKeyless({ slot }: Place): boolean {
  return /\/(tags|checks|text)$/.test(slot)
}

function fieldSlotOf({ slot, isListItem }: Place): string | undefined {
  return isListItem ? undefined : slot
}
