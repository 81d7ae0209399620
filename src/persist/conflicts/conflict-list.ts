import { observable, runInAction } from 'mobx'
import { copyContent } from '../../store/content.js'
import { formatPlace, kindOf, PersistError } from '../../store/errors.js'
import { equalEntries, equalPlain, getKey } from '../../store/json.js'
import { shortId } from '../../document/identity.js'
import { startsWith } from '../../document/losses.js'
import type { Conflict, ConflictsEntry } from './conflict.js'
import { MOST_CONFLICTS, type ConflictLog, type ChangeSetLosses } from './conflict-log.js'

interface ConflictListOptions {
  /** The `name` given to `persist`. */
  readonly name: string
  /** Whether to log new `deleted` entries, since no `onConflict` hears of them. */
  readonly warns: boolean
  /** Appends to the log. */
  readonly write: (entry: ConflictsEntry) => void
}

/** What `saved.conflicts` shows in one tab: the log's list, with what this tab has still to write. */
export class ConflictList {
  private readonly shown = observable.box<readonly Conflict[]>([], { deep: false })
  /** The entries that the log gave last, and what they were made from. Nothing before the load. */
  private logged: { entries: readonly Conflict[]; inputs: readonly unknown[] } | undefined
  /** What this tab has added or dismissed. It shows at once, although the log takes a moment. */
  private readonly added = new Map<string, Conflict>()
  private readonly dismissed = new Set<string>()
  /** The entries that are shown, by id. They are copies, as the values are shared with the document. */
  private copies = new Map<string, Conflict>()

  constructor(private readonly options: ConflictListOptions) {}

  /** The conflicts, oldest first. Reading them is observed. */
  get entries(): readonly Conflict[] {
    return this.shown.get()
  }

  /** Shows the log's conflicts and those of pending change sets. It gives the ones that are new. */
  follow(log: ConflictLog, pending: readonly ChangeSetLosses[]): readonly Conflict[] {
    const inputs = [log.stored, ...pending.map(({ losses }) => losses)]
    const isLoad = !this.logged
    if (equalEntries(inputs, this.logged?.inputs)) return []
    this.logged = { entries: log.entriesWith(pending), inputs }
    const fresh = this.refresh()
    if (isLoad) return []
    this.warn(fresh)
    return fresh
  }

  /** Puts losses on record that do not follow from the log. */
  add(losses: readonly Omit<Conflict, 'id'>[]): void {
    if (losses.length === 0) return
    this.store(losses.map(({ kind, path, value }) => ({ id: shortId(), kind, path, value: value ?? null })))
    this.warn(this.refresh())
  }

  /** Whether an entry holds this value already, by itself or as part of its record. */
  covers({ path, value }: Pick<Conflict, 'path' | 'value'>): boolean {
    return [...this.copies.values()].some((entry) => {
      if (entry.path.length < path.length && startsWith(path, entry.path)) return entry.kind === 'deleted'
      return entry.path.at(-1) === path.at(-1) && equalPlain(entry.value, value)
    })
  }

  /** Call when all that this tab has written is in the log, which then has the last word. */
  settle(): void {
    this.added.clear()
    this.dismissed.clear()
  }

  /** Writes entries that the log lacks. */
  store(entries: readonly Conflict[]): void {
    for (const entry of entries) this.added.set(entry.id, entry)
    if (entries.length > 0) this.options.write({ kind: 'conflicts', add: entries })
  }

  /** Removes one entry, or all of them. */
  dismiss(conflict?: Pick<Conflict, 'id'>): void {
    if (conflict !== undefined && typeof getKey(conflict, 'id') !== 'string') {
      const message = `dismissConflict takes an entry of saved.conflicts, or nothing, not ${kindOf(conflict)}`
      throw new PersistError('argument', message)
    }
    const ids = conflict ? [conflict.id].filter((id) => this.copies.has(id)) : [...this.copies.keys()]
    if (ids.length === 0) return
    for (const id of ids) this.dismissed.add(id)
    this.options.write({ kind: 'conflicts', dismiss: ids })
    this.refresh()
  }

  /** Forgets everything, as the data is gone. */
  reset(): void {
    this.logged = undefined
    this.settle()
    this.refresh()
  }

  /** Shows the entries as they are now, and gives those that were not shown before. */
  private refresh(): Conflict[] {
    const before = this.copies
    this.copies = new Map()
    const all = new Map(
      [...(this.logged?.entries ?? []), ...this.added.values()].map((entry) => [entry.id, entry]),
    )
    for (const entry of [...all.values()].slice(-MOST_CONFLICTS)) {
      if (!this.dismissed.has(entry.id)) this.copies.set(entry.id, before.get(entry.id) ?? copyContent(entry))
    }
    const entries = [...this.copies.values()]
    if (!equalEntries(entries, [...before.values()])) {
      runInAction(() => this.shown.set(Object.freeze(entries)))
    }
    return entries.filter(({ id }) => !before.has(id))
  }

  private warn(entries: readonly Conflict[]): void {
    const { name, warns } = this.options
    if (!warns) return
    for (const { kind, path } of entries) {
      if (kind !== 'deleted') continue
      const cause = `An edit to ${formatPlace(name, path)} was lost, because its place was deleted elsewhere`
      console.warn(`[statekeep] ${cause}. Its value is in saved.conflicts. Pass onConflict to handle this`)
    }
  }
}
