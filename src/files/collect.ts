// Which bytes may go. Those that the stored data names stay: in its state, its queue, a rejection or a conflict.
// The others are marked as unused. An open tab may still have them in an undo step, a draft or a variable, so they
// go once every tab that was open before the mark has closed.
import type { Fold } from '../persist/log/fold.js'
import type { Tab } from '../persist/tab.js'
import type { DeviceFiles, FileNote } from './device-files.js'
import { DAY_MS, type OpenTabs, type TabNote } from './open-tabs.js'
import { restorableIn, unreferenced } from './references.js'

/** Another device may bring back a reference for this long. If the file was never uploaded, only this one has it. */
const GRACE_MS = 30 * DAY_MS
/** A tab of an earlier release does not say that it is open, so it counts as that for a while after it has written. */
const UNKNOWN_WRITER_MS = DAY_MS

const WRITERS_KEY = 'writers'

/** The tabs that had written to the log at the last collection, and when one without a note was last found. */
type WritersNote = { readonly known: readonly string[]; readonly unknownAt: number }

/** What a collection needs to know. */
export interface Collecting {
  readonly tab: Tab
  readonly device: DeviceFiles
  readonly tabs: OpenTabs
  /** The stored data as this tab first showed it. */
  readonly first: Fold | undefined
  /** Set if the store had this data before, and may have undo steps from that time on. */
  readonly heldSince: number | undefined
  /** Whether this tab has written a reference to a file. */
  readonly isInUse: (id: string) => boolean
}

/** Deletes the bytes that nothing can need any more. */
export async function collect(collecting: Collecting): Promise<void> {
  const { tab, device, tabs, heldSince } = collecting
  const { log } = tab
  const { storage } = device
  // The order matters: a tab that has stored a file and closed since has also written the row that names it.
  const notes = [...device.notes.values()]
  const { open, closed } = await tabs.list()
  if (notes.length > 0) await log.attempt()
  if (log.phase !== 'open' || !storage) return
  const fold = log.copy()
  const hasUnknownWriter = await noteWriters(device, fold, [...open, ...closed])
  await tabs.remove(closed)
  if (notes.length === 0) return

  const { epoch } = fold.header
  const unnamed = await unreferenced(idsOf(notes), jsonToSearch(collecting, fold))
  const isOutdated = log.phase !== 'open' || device.storage !== storage || log.fold.header.epoch !== epoch
  if (isOutdated) return
  const isUnused = ({ id }: FileNote) =>
    unnamed.has(id) && !collecting.isInUse(id) && !fold.setAside.some((text) => text.includes(id))

  const now = Date.now()
  const others = open.filter((each) => each.tab !== log.outgoing.tab)
  const oldestTab = Math.min(heldSince ?? Infinity, ...others.map(({ since }) => since))
  const mayGo = (note: FileNote) => {
    // A log-out has erased its data. If an earlier release did that, the bytes are still here.
    if (isErased(note.epoch, fold)) return true
    const unusedSince = note.unused ?? now
    if (hasUnknownWriter || unusedSince >= oldestTab) return false
    const isOnlyCopy = !!fold.ledger && !note.synced && !note.refusal
    return !isOnlyCopy || now - unusedSince >= GRACE_MS
  }
  const unused = notes.filter(isUnused)
  const newlyUnused = unused.filter((note) => !note.unused && !mayGo(note))
  const toRenew = notes.filter((note) => !isUnused(note) && (note.unused || note.epoch !== epoch))
  await Promise.all([
    device.delete(idsOf(unused.filter(mayGo))),
    device.update(idsOf(newlyUnused), { unused: now }),
    device.update(idsOf(toRenew), { unused: null, epoch }),
  ])
}

/** All the JSON in which an id keeps its file: what is stored, what is not yet, and what the store began with. */
function jsonToSearch({ tab, first }: Collecting, fold: Fold): unknown[] {
  const atLoad = first && !isErased(first.header.epoch, fold) ? restorableIn(first) : undefined
  return [restorableIn(fold), tab.log.outgoing.changeSets, atLoad]
}

/** Whether the data of an epoch was erased before that of a fold began. */
function isErased(epoch: string | null | undefined, { header }: Fold): boolean {
  return epoch != null && epoch !== header.epoch && epoch !== header.continues
}

function idsOf(notes: readonly FileNote[]): string[] {
  return notes.map(({ id }) => id)
}

/** Notes who has written to the log, and says whether a tab without a note has done so lately. */
async function noteWriters({ storage }: DeviceFiles, fold: Fold, tabs: readonly TabNote[]): Promise<boolean> {
  const [last] = ((await storage?.list(WRITERS_KEY)) ?? []) as WritersNote[]
  const familiar = new Set([...(last?.known ?? []), ...tabs.map(({ tab }) => tab)])
  const known = [...fold.writers.keys()]
  // Those that wrote before the first collection are from before the app had files.
  const isNew = !!last && known.some((tab) => !familiar.has(tab))
  const unknownAt = isNew ? Date.now() : (last?.unknownAt ?? 0)
  const note: WritersNote = { known, unknownAt }
  // A full disk must not keep bytes from being deleted.
  await storage?.put([{ key: WRITERS_KEY, note }]).catch(() => {})
  return Date.now() - unknownAt < UNKNOWN_WRITER_MS
}
