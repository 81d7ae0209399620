// A backend tidies what it is sent, so a record that comes back is rarely equal to what left.
import { isList } from '../../../document/identity.js'
import { equalPlain, getKey, isRecord, type JsonObject } from '../../../store/json.js'
import type { Schema } from '../../../store/schema.js'
import { UNDECLARED } from './undeclared.js'

const ISO_TIME = /^\d{4}-\d\d-\d\dT/

/** Whether a value is one that was sent, but for space at its ends, case, parts of a second and added keys. */
export function isAlike(sent: unknown, found: unknown): boolean {
  if (typeof sent === 'string' && typeof found === 'string') {
    if (ISO_TIME.test(sent) && Math.abs(Date.parse(sent) - Date.parse(found)) < 1000) return true
    return sent.trim().toLowerCase() === found.trim().toLowerCase()
  }
  if (isList(sent)) {
    return isList(found) && sent.length === found.length && sent.every((item, at) => isAlike(item, found[at]))
  }
  if (!isRecord(sent)) return (sent ?? null) === (found ?? null)
  return (
    isRecord(found) &&
    Object.keys(sent).every((key) => key === UNDECLARED || isAlike(sent[key], getKey(found, key)))
  )
}

function isBlank(value: unknown): boolean {
  return value === null || value === '' || equalPlain(value, [])
}

/** A record from the backend: its JSON, and the snapshot that was read from it. */
export interface Found {
  readonly json: JsonObject
  readonly record: JsonObject
}

/**
 * Whether a record has the fields that a create has sent. Unless the test is `exact`, values need only be
 * alike, and the backend may have filled in the blank and the generated ones.
 */
export function hasSentFields(schema: Schema, sent: JsonObject, found: Found, exact: boolean): boolean {
  const isTelling = (name: string) => !isBlank(sent[name]) && !schema.byJsonName.get(name)?.type.generates
  const names = Object.keys(sent).filter((name) => exact || isTelling(name))
  const shown = names.filter((name) => Object.hasOwn(found.json, name))
  if (names.some(isTelling) && !shown.some(isTelling)) return false
  const isSame = exact ? equalPlain : isAlike
  return shown.every((name) => isSame(sent[name], found.record[name] ?? null))
}
