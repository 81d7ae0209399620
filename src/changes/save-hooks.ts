import { currentWrite } from '../store/current-write.js'
import { everyTree, PluginKind, type Plugin } from '../store/plugin.js'
import type { Write } from '../store/write.js'
import { netEdits, type Edit } from './edits.js'
import { isolated } from './isolated.js'
import type { OpenChangeSet } from './open-change-set.js'
import { netReorders, type Reorder } from './reorders.js'
import { asIgnored, deliveries } from './subscriptions.js'

/** What counts as a save: an edit, or a new order of a map's keys. */
export type SavedEdit = Edit | Reorder

/** Takes part in local change sets, for fields such as `updatedAt`. Loads and drafts pass it by. */
export interface SaveHook extends Plugin {
  /** Whether a write must be recorded although nobody subscribes. */
  wants(write: Write): boolean
  /** Runs once inside the change set, and may write. */
  before(edits: readonly SavedEdit[]): void
  /** Runs when the change set is delivered. */
  after(edits: readonly SavedEdit[]): void
}

/** Save hooks attach to `everyTree`. */
export const saveHooks = /* @__PURE__ */ new PluginKind<SaveHook>()

/** Whether a hook needs a save to be recorded although nobody subscribes. */
export function isWantedByHook(write: Write): boolean {
  return saveHooks.all(everyTree).some((hook) => hook.wants(write))
}

/** Notes that a recorded write is a save. */
export function noteSave(changeSet: OpenChangeSet, write: Write): void {
  changeSet.hasNewSaves = true
  changeSet.saves ??= new Set()
  changeSet.saves.add(write)
  if (!currentWrite.isIgnored) return
  changeSet.ignoredSaves ??= new Set()
  changeSet.ignoredSaves.add(write)
}

/** Lets the save hooks write their stamps now, not only when the change set ends. */
export function runSaveHooks(): void {
  const { changeSet } = currentWrite
  if (!changeSet?.hasNewSaves) return
  const { ignoredSaves } = changeSet
  // The stamps of ignored writes are no undo step either.
  if (ignoredSaves) asIgnored(() => callBefore(savedEdits(changeSet, ignoredSaves)))
  callBefore(savedEdits(changeSet))
  changeSet.hasNewSaves = false
}

/** Queues each hook's `after` for a change set that has closed. */
export function deliverSaves(changeSet: OpenChangeSet): void {
  const edits = savedEdits(changeSet)
  if (edits.length === 0) return
  for (const hook of saveHooks.all(everyTree)) deliveries.push(() => hook.after(edits))
}

function callBefore(edits: readonly SavedEdit[]): void {
  if (edits.length === 0) return
  for (const hook of saveHooks.all(everyTree)) isolated(() => hook.before(edits))
}

function savedEdits({ writes, saves: allSaves }: OpenChangeSet, saves = allSaves): SavedEdit[] {
  if (!saves) return []
  const isSave = (write: Write) => saves.has(write)
  return [...netEdits(writes, isSave), ...netReorders(writes, isSave)]
}
