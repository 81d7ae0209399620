import { decodeJson, type JsonBytes } from '../store/decode.js'
import { kindOf, messageOf, PersistError, ValidationError, type StatekeepError } from '../store/errors.js'
import type { Value } from '../store/field.js'
import { defined } from '../store/invariant.js'
import { getKey, isPlainObject, setKey, type Json, type JsonObject } from '../store/json.js'
import type { Schema } from '../store/schema.js'
import { StoreNode } from '../store/store-node.js'
import { TreeNode } from '../store/tree-node.js'
import { Binding } from './binding/index.js'
import { primaryKeyOf } from './binding/node-ids.js'
import { NodeFinder } from './binding/node-finder.js'
import { idsOf, isComposite, isList, uniqueIds, withIds } from '../document/identity.js'
import { checkState, Document, migrate, type DiffOptions } from '../document/index.js'
import { copyOf } from '../document/hidden-ids.js'
import { pastMovesOf } from '../document/imported-places.js'
import type { Archive } from './log/archive.js'
import type { Fold } from './log/fold.js'

/** The format of a backup, under the key `statekeep`. */
const BACKUP_FORMAT = 1

/**
 * The JSON text of a backup. `isPartial` marks data with values that may not be readable, which
 * restoring then sets aside as loading does. `extra` has the keys of an extension.
 */
export function writeBackup(fold: Fold, isPartial: boolean, extra?: JsonObject): string {
  const visible = fold.visible()
  const { data, ids = [] } = visible.toState()
  const moves = pastMovesOf(visible)
  // Hidden ids would go wrong when the file is edited, but only these say that a field is undefined on purpose.
  const unset = ids.filter(([path]) => !Array.isArray(path.reduce<unknown>(getKey, data)))
  return JSON.stringify({
    statekeep: BACKUP_FORMAT,
    version: fold.header.version,
    partial: isPartial || undefined,
    data,
    unset: unset.length > 0 ? unset : undefined,
    moves: moves.length > 0 ? moves : undefined,
    damaged: fold.setAside.length > 0 ? fold.setAside : undefined,
    ...extra,
  })
}

/** The document of a backup, with what the store's classes say of how to compare it with the present state. */
export interface Backup extends DiffOptions {
  readonly document: Document
  /** The backup as it was parsed. */
  readonly json: Record<string, unknown>
}

/** The bytes of a backup file. Reading fails if the file was changed or removed after the user chose it. */
export async function readBackupFile(file: Blob, archive: Archive): Promise<ArrayBuffer> {
  try {
    return await file.arrayBuffer()
  } catch (cause) {
    throw refusal(placeOfBackup(archive), `could not be read: ${messageOf(cause)}`, 'backup', cause)
  }
}

/** A backup, migrated. It is tried on `blank`, and throws if anything is wrong with it. */
export function readBackup(input: string | JsonBytes, archive: Archive, blank?: StoreNode): Backup {
  const place = placeOfBackup(archive)
  const { version, data, unset, partial, json } = parseBackup(input, place, archive.version)
  const stored = new Document(checkState({ data, ids: unset ?? undefined }))
  const { document } = migrate(stored, version, archive.version, archive.migrations)
  if (!blank) return { document, json }

  let cause: unknown
  const trial = new Binding(blank.instance, {
    onProblem(error) {
      cause ??= error.cause
    },
  })
  trial.rebase({ origin: 'storage', base: document.fork() })
  trial.dispose()
  // Older code stored null for a list's item that it could not write. That must not cost the whole backup.
  const lacksOnlyItems =
    cause instanceof ValidationError && cause.issues.every(({ code }) => code === 'required')
  if (cause && !lacksOnlyItems && partial !== true) {
    throw refusal(place, `does not fit the store: ${messageOf(cause)}`, 'backup', cause)
  }

  const schemas = new Map<object, Schema>()
  const named = withKeys(
    defined(document.data, 'data in a backup'),
    blank,
    new NodeFinder(trial.nodeIds),
    schemas,
  )
  return {
    document: new Document({ data: named }),
    json,
    keyNames: [...new Set(schemas.values())].flatMap(({ primary }) => primary?.jsonName ?? []),
    keeps: (object, key) => isUnknownKey(schemas.get(object), key),
  }
}

/** Decodes a backup, and checks the keys around its data. `place` names it in errors. */
function parseBackup(input: string | JsonBytes, place: string, appVersion: number) {
  if (typeof input !== 'string' && !ArrayBuffer.isView(input) && !(input instanceof ArrayBuffer)) {
    throw refusal(place, `must be a file, text or bytes, not ${kindOf(input)}`)
  }
  let json
  try {
    json = decodeJson(input, place)
  } catch (cause) {
    throw new PersistError((cause as StatekeepError).code, messageOf(cause), { cause })
  }
  const backup: Record<string, unknown> = isPlainObject(json) ? json : {}
  const { statekeep: format, version, data, unset, partial } = backup
  if (!isVersion(format)) {
    throw refusal(
      place,
      'was not made by export(): it has no "statekeep" number. For plain data, use fromJSON',
    )
  }
  if (!isVersion(version)) throw refusal(place, 'has no whole number under "version"')
  if (format > BACKUP_FORMAT || version > appVersion) {
    throw refusal(
      place,
      `is newer than this code (version ${version}, not ${appVersion}). Update the app`,
      'outdated',
    )
  }
  if (!isPlainObject(data)) throw refusal(place, `has ${kindOf(data)} under "data", not an object`)
  return { version, data, unset, partial, json: backup }
}

function placeOfBackup({ name }: Archive): string {
  return `"${name}": the backup`
}

function isVersion(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) > 0
}

function refusal(place: string, reason: string, code = 'backup', cause?: unknown): PersistError {
  return new PersistError(code, `${place} ${reason}. Nothing was changed`, cause ? { cause } : undefined)
}

/** Whether a class neither shows nor forbids a key. It belongs to a newer app, so an import leaves it alone. */
function isUnknownKey(schema: Schema | undefined, key: string): boolean {
  if (!schema || schema.config.extra === 'allow' || schema.config.extra === 'forbid') return false
  return !schema.byJsonName.has(key) && !schema.byName.has(key)
}

/**
 * A backup has no hidden ids. This names its records by the primary keys of the nodes that were read
 * from it, and notes the class of each in `schemas`.
 */
function withKeys<T extends Json>(json: T, node: Value, finder: NodeFinder, schemas: Map<object, Schema>): T {
  if (!(node instanceof TreeNode) || !isComposite(json)) return json
  if (isList(json)) {
    if (!json.some(isComposite)) return json
    const ids = idsOf(json)
    const nodes = ids.map((id) => finder.valueAt(node, id))
    const keys = nodes.map((item, at) => {
      const key = item instanceof TreeNode ? primaryKeyOf(item) : undefined
      return key ?? ids[at]
    })
    const items = json.map((item, at) => withKeys(item, nodes[at], finder, schemas))
    return withIds(items, keys.map(uniqueIds())) as T
  }
  const copy = copyOf(json)
  if (node instanceof StoreNode) schemas.set(copy, node.schema)
  for (const [key, value] of Object.entries(json as JsonObject)) {
    if (isComposite(value)) setKey(copy, key, withKeys(value, finder.valueAt(node, key), finder, schemas))
  }
  return copy
}
