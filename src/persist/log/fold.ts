import { isConflictsEntry } from '../conflicts/conflict.js'
import type { ConflictLog, ChangeSetLosses } from '../conflicts/conflict-log.js'
import { applyAndRepair, Document, shortId, Repairer, type ChangeList } from '../../document/index.js'
import { defined } from '../../store/invariant.js'
import type { Loss } from '../../document/losses.js'
import { storedForm } from '../../document/stored-form.js'
import type { StorageView } from '../storage/storage.js'
import { enqueue, foldSync, type Ledger, type PendingChangeSet, type DocumentAdvance } from './ledger.js'
import { parseRow, type LogEntry, type Header, type EntryRow } from './format.js'

/** What a row costs to load beyond its text, in characters. */
const ROW_COST = 250
/** A log is compacted when it outweighs this, and a quarter of the document. */
const MIN_LOG_WEIGHT = 100_000

/**
 * What a shelf and the rows after it amount to. It depends on nothing else, so all tabs agree.
 * The document is `base` with the `settled` change sets applied; a tab hands both on to its store.
 */
export class Fold {
  /** The last position of the log that was taken in. */
  position: number
  /** The last counter of each tab, the most recent tab last. */
  writers = new Map<string, number>()
  /** Where the profile stands with its remote, if it has one. */
  ledger: Ledger | undefined
  /** The change sets after `base` whose order is final. */
  settled: ChangeList[] = []
  /** Whether `base` or `settled` holds something from the remote. */
  pulled = false
  /** Whether the log held more than generated values. */
  edited = false
  /** Change sets of older app versions, written after the migration. */
  late: { version: number; tab: string; changes: ChangeList }[] = []
  /** The texts that could not be used, which a backup lists under `damaged`. */
  setAside: string[] = []
  /** How many rows and chunks of this revision could not be read. */
  damaged = 0

  /** Gives a copy of the document, once `base` has been handed on to a store. */
  handedOn: (() => Document) | undefined

  /** The length of the shelf's text. */
  size = 0
  /** What each row after the shelf costs to load. */
  private weights: [position: number, weight: number][] = []
  /** The sum of `weights`, or `Infinity` to force a compaction. */
  private weight = 0

  /**
   * `headerText` is the header as stored. There is none before the first save, and it is empty once the
   * database is deleted.
   */
  constructor(
    public header: Header,
    public headerText: string | undefined,
    public conflicts: ConflictLog,
    public base?: Document,
  ) {
    this.position = header.through
  }

  get needsCompaction(): boolean {
    return this.weight > Math.max(MIN_LOG_WEIGHT, this.size / 4)
  }

  /** After a failed compaction, waits until the log has doubled. */
  postponeCompaction(): void {
    this.weigh()
    this.size = Math.max(this.size, 8 * this.weight)
  }

  /** Whether the shelf of a stored header holds nothing that this fold lacks, so that it need not be loaded. */
  canFollow(header: Header): boolean {
    return !!this.headerText && header.revision === this.header.revision && header.through <= this.position
  }

  /** Goes on under the header of a compaction that folded nothing new. */
  follow(header: Header, text: string): void {
    if (text === this.headerText) return
    this.header = header
    this.headerText = text
    this.weights = this.weights.filter(([position]) => position > header.through)
    this.weigh()
  }

  /** Takes in rows. `adapt` parses one, and may put in the very entries that this tab wrote. */
  take(
    rows: StorageView['rows'],
    adapt: (text: string, position: number) => EntryRow | undefined = parseRow,
  ): void {
    for (const [position, text] of rows) {
      if (position <= this.position) continue
      this.position = position
      this.weights.push([position, text.length + ROW_COST])
      this.weight += text.length + ROW_COST
      const row = adapt(text, position)
      if (!row) {
        this.putAside(text)
      } else if (row.epoch !== this.header.epoch) {
        // A tab wrote this before it heard of a log-out. Only a compaction gets it off the disk.
        this.weight = Infinity
      } else if (row.version > this.header.version) {
        this.putAside(text)
      } else {
        this.takeRow(row)
      }
    }
  }

  /** Keeps a text that cannot be used. */
  putAside(text: string): void {
    this.setAside.push(text)
    this.damaged++
  }

  /** Takes in one entry of the present version. `key` names it, the same in every tab that takes it in. */
  accept({ changes, label, sync, ledger }: LogEntry, tab: string, key = shortId()): void {
    if (ledger) {
      // Folding changes the ledger in place, and the entry may have to be sent again as it was.
      this.ledger ??= JSON.parse(JSON.stringify(ledger)) as Ledger
    } else if (sync?.kind === 'conflicts') {
      // Released code passes over this entry, so a bad one must not cost the edits in its row.
      if (isConflictsEntry(sync)) this.conflicts.queue(sync)
      else this.putAside(JSON.stringify(sync))
    } else if (sync) {
      const advance = this.ledger && foldSync(this.ledger, sync)
      if (advance) this.takePull(advance)
    } else if (changes) {
      if (isEdit(changes)) this.edited = true
      if (this.ledger) enqueue(this.ledger, { changes, label, tab })
      else this.settle(changes, key)
    }
  }

  /** The document without the outbox. Only for a fold that still has its `base`. */
  confirmed(): Document {
    return this.applySettled(defined(this.base, 'a fold with its document'))
  }

  /** What the change sets of the outbox cost as things stand, for those that cost anything. */
  pendingOutcomes(lossesOf: (changes: ChangeList) => readonly Loss[] | undefined): ChangeSetLosses[] {
    const outcomes: ChangeSetLosses[] = []
    for (const set of this.ledger?.outbox ?? []) {
      const losses = lossesOf(set.changes)
      if (losses) outcomes.push({ key: keyOf(set), losses })
    }
    return outcomes
  }

  /** Stores the conflicts of the outbox for good, before it is rewritten. Only for a fold that still has its `base`. */
  keepPendingConflicts(): void {
    const outbox = this.ledger?.outbox.map(({ changes }) => changes) ?? []
    const losses = applyAll(this.confirmed().fork(), outbox, new Set(outbox))
    for (const outcome of this.pendingOutcomes((changes) => losses.get(changes))) {
      this.conflicts.queue({ kind: 'outcome', ...outcome })
    }
    // This works off the queue of the conflict log, which stores the outcomes.
    this.confirmed()
  }

  /** A copy of the document as users see it, with the outbox. */
  visible(): Document {
    const document = this.confirmed().fork()
    for (const { changes } of this.ledger?.outbox ?? []) applyAndRepair(document, changes)
    return document
  }

  /** Adds the repairs that no tab has made, before the log that calls for them is gone. Only with a `base`. */
  repair(): void {
    if (this.ledger || !this.base) return
    const document = this.base.fork()
    const repairer = new Repairer(document)
    for (const changes of this.settled) document.apply(changes, [], (change) => repairer.inspect(change))
    for (const changes of repairer.repair()) this.settle(changes, undefined)
  }

  /** A copy to rewrite the storage from, while this one goes on. */
  copyWith(base: Document): Fold {
    const { header, headerText, position, damaged, ledger } = this
    return Object.assign(new Fold(header, headerText, this.conflicts.copy(), base), {
      position,
      damaged,
      writers: new Map(this.writers),
      settled: [...this.settled],
      late: [...this.late],
      setAside: [...this.setAside],
      ledger: ledger && { ...ledger, outbox: [...ledger.outbox], rejected: [...ledger.rejected] },
    })
  }

  /** Only this device's own change sets have a `key`. */
  private settle(changes: ChangeList, key: string | undefined): void {
    this.settled.push(changes)
    this.conflicts.queue({ kind: 'settled', changes, key })
  }

  /** Moves the confirmed document on by what a pull has brought. */
  private takePull({ state, confirmed, absorbed, refused }: DocumentAdvance): void {
    this.pulled = true
    for (const { changes } of refused) this.conflicts.queue({ kind: 'rejected', changes })
    if (state) {
      // The state does not tell what our own change sets in it have cost. The document that they were sent for does.
      for (const set of absorbed) this.settle(set.changes, keyOf(set))
      const previous = this.conflicts.awaitsOwnChanges ? (this.base ?? this.handedOn?.()) : undefined
      if (previous) this.applySettled(previous, new Set(absorbed.map(({ changes }) => changes)))
      const base = new Document(state)
      const earlier = () => {
        const document = previous ?? this.base ?? this.handedOn?.()
        return document && this.applySettled(document)
      }
      const unsettled = [...confirmed, ...(this.ledger?.outbox ?? [])].map(({ changes }) => changes)
      storedForm()?.onReplace(earlier, base, unsettled)
      this.base = base
      this.settled = []
    }
    for (const set of confirmed) this.settle(set.changes, 'tab' in set ? keyOf(set) : undefined)
  }

  /** Empties `settled` into a document, and tells the conflict log what each change set cost. */
  private applySettled(document: Document, unrepaired?: ReadonlySet<ChangeList>): Document {
    const losses = applyAll(document, this.settled.splice(0), unrepaired)
    this.conflicts.advance((changes) => losses.get(changes))
    return document
  }

  private weigh(): void {
    this.weight = this.weights.reduce((sum, [, weight]) => sum + weight, 0)
  }

  /** Takes in the entries of a row that have not been taken in before. */
  private takeRow({ version, tab, seen, from, entries }: EntryRow): void {
    const last = Math.max(this.writers.get(tab) ?? 0, seen)
    // The write before this one failed, and its tab sends both again. A damaged row never comes again.
    if (from > last + 1 && !this.damaged) return
    for (const [index, entry] of entries.entries()) {
      const counter = from + index
      if (counter <= last) continue
      const counts = version === this.header.version || entry.sync?.kind === 'conflicts'
      if (counts) this.accept(entry, tab, `${tab} ${counter}`)
      else if (entry.changes) this.late.push({ version, tab, changes: entry.changes })
    }
    // Deleting first moves the tab to the end of the map, among the most recent.
    this.writers.delete(tab)
    this.writers.set(tab, Math.max(last, from + entries.length - 1))
  }
}

/** Whether a change set holds more than the values that were generated while loading. */
export function isEdit(changes: ChangeList): boolean {
  return changes.some(({ op }) => op !== 'fill')
}

/** Names a change set of the outbox. */
function keyOf({ tab, counter }: PendingChangeSet): string {
  return `${tab} outbox ${counter}`
}

/** Applies change sets, and gives the losses of those that have any. The repairs of the `unrepaired` are not among them. */
function applyAll(
  document: Document,
  changeSets: readonly ChangeList[],
  unrepaired?: ReadonlySet<ChangeList>,
): Map<ChangeList, Loss[]> {
  const found = new Map<ChangeList, Loss[]>()
  for (const changes of changeSets) {
    const losses: Loss[] = []
    if (unrepaired?.has(changes)) applyAndRepair(document, changes, losses)
    else document.apply(changes, losses)
    if (losses.length > 0) found.set(changes, losses)
  }
  return found
}
