// The calls that act on a name's stored data as a whole: `clear`, `export` and `import`.
import { endChangeSet } from '../changes/stream.js'
import { diffWithEvidence } from '../document/evidence.js'
import { diffWithFallbacks } from '../document/fallbacks.js'
import { notesOnImport, readPastMoves, withPastMoves } from '../document/imported-places.js'
import { diff } from '../document/index.js'
import type { JsonBytes } from '../store/decode.js'
import { readBackup, readBackupFile, writeBackup } from './backup.js'
import type { Fold } from './log/fold.js'
import { isUnsynced } from './log/ledger.js'
import type { TabLog } from './log/tab-log.js'
import { persistError, storageError } from './storage/errors.js'
import type { Tab } from './tab.js'

/** Erases the data for a log-out. Without `force`, it refuses to drop edits that the remote lacks. */
export async function clearData(tab: Tab, { force = false } = {}): Promise<void> {
  const { log, archive, live, link, extension } = tab
  endChangeSet()
  const hasQueuedEdits = log.outgoing.unsavedCount > 0
  const erase = async () => {
    // The data may be the next user's by now.
    if (log.wasLoggedOut && log.phase === 'open') await log.catchUp()
    const { text, ledger, newerVersion } = await archive.inspect({ force })
    const hasLedger = !!(ledger ?? log.fold.ledger)
    const losesStoredEdits = !!ledger && isUnsynced(ledger, link?.keeps)
    const losesQueuedEdits = hasLedger && hasQueuedEdits
    if (!force && (losesStoredEdits || losesQueuedEdits || (hasLedger && (await extension?.isUnsynced())))) {
      throw persistError('unsynced', archive.name)
    }
    // This code does not know what a new instance of a newer version holds.
    const blank = newerVersion ? undefined : live.blankDocument()
    return archive.logOut(text, blank, {
      version: newerVersion ?? archive.version,
      detached: link || hasLedger ? true : undefined,
    })
  }
  const rewrite = () => log.rewrite(erase, { erases: true, evenIfOutdated: force })
  await (extension ? extension.clear(rewrite) : rewrite())
}

/** Gives the text of a backup, even of data that could not be loaded or saved. */
export async function exportData({ log, archive, live, extension }: Tab): Promise<string> {
  endChangeSet()
  if (log.phase === 'closed') throw persistError('closed', archive.name)
  if (extension) await extension.flush()
  const isWritten = await log.flush().then(
    () => log.outgoing.held.length === 0,
    () => false,
  )
  const isLoaded = log.phase === 'open'
  try {
    // Edits that could not be written are what a backup is needed for most.
    const fold = isLoaded && !isWritten ? foldWithQueuedEdits(log) : await archive.rescue()
    if (log.isOfNextUser(fold)) return writeBackup(log.copy(), false)
    return writeBackup(fold, !isLoaded || live.hasUnreadable, await extension?.export(fold))
  } catch (cause) {
    throw storageError(archive.name, cause, 'Try again')
  }
}

function foldWithQueuedEdits(log: TabLog): Fold {
  const fold = log.copy()
  for (const changes of log.outgoing.changeSets) fold.accept({ changes }, '')
  return fold
}

/** Puts a backup in place of the data, all or nothing. */
export async function importData(
  { log, archive, live, loadEnded, extension }: Tab,
  backup: string | JsonBytes | Blob,
): Promise<void> {
  endChangeSet()
  const input = isFile(backup) ? await readBackupFile(backup, archive) : backup
  const { document, json, ...diffOptions } = readBackup(input, archive, live.blank())
  await loadEnded
  if (log.phase === 'open') await log.flush()
  const replace = async () => {
    if (log.phase === 'failed') {
      const { text } = await archive.inspect({ headerOnly: true })
      return archive.erase(text, document)
    }
    await log.catchUp()
    if (log.phase !== 'open') return false
    // As a change set, it keeps the instances that stay, and reaches the remote.
    const fold = log.copy()
    const visible = fold.visible()
    const difference = diffWithEvidence(diff(visible, document, diffOptions), visible)
    const pending = fold.ledger?.outbox.map((set) => set.changes) ?? []
    const traced = withPastMoves(difference, readPastMoves(json.moves), visible)
    const changes = diffWithFallbacks(traced, visible, pending)
    if (changes.length > 0) fold.accept({ changes, label: 'import' }, log.outgoing.tab)
    const notes = notesOnImport(changes, visible)
    if (notes.length > 0) fold.accept({ changes: notes }, log.outgoing.tab)
    return archive.rewrite(fold, true)
  }
  const rewrite = () => log.rewrite(replace)
  await (extension ? extension.import(json, document, rewrite) : rewrite())
}

/** `instanceof` would miss a file that was chosen in another frame. */
function isFile(value: unknown): value is Blob {
  return typeof (value as Partial<Blob> | null | undefined)?.arrayBuffer === 'function'
}
