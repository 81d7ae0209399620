import { decodeJson, type JsonBytes } from '../store/decode.js'
import { kindOf, messageOf, PersistError, type StatekeepError } from '../store/errors.js'
import { getKey, isPlainObject } from '../store/json.js'
import type { StoreNode } from '../store/store-node.js'
import { Binding } from './binding/index.js'
import { checkState, Document, migrate } from './document/index.js'
import type { Archive } from './log/archive.js'
import type { Fold } from './log/fold.js'

/** The format of a backup, under the key `statekeep`. */
const BACKUP_FORMAT = 1

/**
 * The JSON text of a backup. `isPartial` marks data with values that may not be readable, which
 * restoring then sets aside as loading does.
 */
export function writeBackup(fold: Fold, isPartial: boolean): string {
  const { data, ids = [] } = fold.visible().toState()
  // Hidden ids would go wrong when the file is edited, but only these say that a field is undefined on purpose.
  const unset = ids.filter(([path]) => !Array.isArray(path.reduce<unknown>(getKey, data)))
  return JSON.stringify({
    statekeep: BACKUP_FORMAT,
    version: fold.header.version,
    partial: isPartial || undefined,
    data,
    unset: unset.length > 0 ? unset : undefined,
    damaged: fold.setAside.length > 0 ? fold.setAside : undefined,
  })
}

/** The document of a backup, migrated. It is tried on `blank`, and throws if anything is wrong with it. */
export function readBackup(input: string | JsonBytes, archive: Archive, blank?: StoreNode): Document {
  const place = `"${archive.name}": the backup`
  const refuse = (reason: string, code = 'backup', cause?: unknown): never => {
    throw new PersistError(code, `${place} ${reason}. Nothing was changed`, cause ? { cause } : undefined)
  }
  if (typeof input !== 'string' && !ArrayBuffer.isView(input) && !(input instanceof ArrayBuffer)) {
    refuse(`must be text or bytes, not ${kindOf(input)}. For a file, pass await file.arrayBuffer()`)
  }
  let backup
  try {
    backup = decodeJson(input, place)
  } catch (cause) {
    throw new PersistError((cause as StatekeepError).code, messageOf(cause), { cause })
  }
  const { statekeep, version, data, unset, partial } = isPlainObject(backup) ? backup : ({} as never)
  const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) > 0
  if (!isCount(statekeep))
    refuse('was not made by export(): it has no "statekeep" number. For plain data, use fromJSON')
  if (!isCount(version)) return refuse('has no whole number under "version"')
  if ((statekeep as number) > BACKUP_FORMAT || version > archive.version) {
    refuse(`is newer than this code (version ${version}, not ${archive.version}). Update the app`, 'outdated')
  }
  if (!isPlainObject(data)) refuse(`has ${kindOf(data)} under "data", not an object`)

  const stored = new Document(checkState({ data, ids: unset ?? undefined }))
  const { document } = migrate(stored, version, archive.version, archive.migrations)
  if (blank && partial !== true) {
    let cause: unknown
    const trial = new Binding(blank.instance, { onProblem: (error) => (cause ??= error.cause) })
    trial.rebase({ origin: 'storage', base: document.fork() })
    trial.dispose()
    if (cause) refuse(`does not fit the store: ${messageOf(cause)}`, 'backup', cause)
  }
  return document
}
