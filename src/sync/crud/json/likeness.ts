// A backend tidies what it is sent, so a record that comes back is rarely equal to what left.
import { kindIn } from '../../../db/values/field-kinds.js'
import { isList } from '../../../document/identity.js'
import { equalPlain, getKey, isRecord, type JsonObject } from '../../../store/json.js'
import type { Schema } from '../../../store/schema.js'
import { isTyped } from '../../../types/core/data-type.js'
import { UNDECLARED } from './undeclared.js'

const ISO_TIME = /^\d{4}-\d\d-\d\dT/
/** A text that is shorter than this is no longer one that a backend has cut to its limit. */
const SHORTEST_LIMIT = 10

function isBlank(value: unknown): boolean {
  return value == null || value === '' || equalPlain(value, [])
}

function withPlainSpacing(text: string): string {
  return text.normalize().trim().replace(/\s+/g, ' ').toLowerCase()
}

/** Whether a value is one that was sent, but for spacing, case, parts of a second, added keys and forms of blank. */
export function isAlike(sent: unknown, found: unknown): boolean {
  if (isBlank(sent) && isBlank(found)) return true
  if (typeof sent === 'string' && typeof found === 'string') {
    if (ISO_TIME.test(sent) && Math.abs(Date.parse(sent) - Date.parse(found)) < 1000) return true
    return withPlainSpacing(sent) === withPlainSpacing(found)
  }
  if (isList(sent)) {
    return isList(found) && sent.length === found.length && sent.every((item, at) => isAlike(item, found[at]))
  }
  return isRecord(sent) ? matchesByKey(sent, found, isAlike) : sent === found
}

function matchesByKey(sent: Record<string, unknown>, found: unknown, matches: typeof isAlike): boolean {
  return (
    isRecord(found) &&
    Object.keys(sent).every((key) => key === UNDECLARED || matches(sent[key], getKey(found, key)))
  )
}

/** The letters and digits of a text, without its markup and accents. */
function lettersOf(text: string): string {
  const bare = text.replace(/<[^<>]*>|&#?\w+;/g, '').normalize('NFKD')
  return bare.replace(/[^\p{L}\p{N}]/gu, '').toLowerCase()
}

/**
 * Whether a backend may have made one value of another: it is alike, or a slug, escaped, cut short, rounded,
 * sorted or rid of repeats. Another user may have too, so this is no ground for leaving a conflict out.
 */
export function isTidiedForm(sent: unknown, found: unknown): boolean {
  if (isAlike(sent, found)) return true
  if (typeof sent === 'string' && typeof found === 'string') {
    const isCutShort =
      found.length >= SHORTEST_LIMIT && sent.trimStart().startsWith(found.replace(/(…|\.{3})$/, ''))
    return isCutShort || (lettersOf(found) !== '' && lettersOf(found) === lettersOf(sent))
  }
  if (typeof sent === 'number' && typeof found === 'number') {
    const decimalsOf = (value: number) => String(value).split('.')[1]?.length ?? 0
    return decimalsOf(found) < decimalsOf(sent) && Math.abs(sent - found) < 10 ** -decimalsOf(found)
  }
  if (isList(sent) && isList(found)) {
    const isKept = (item: unknown) => isBlank(item) || found.some((other) => isTidiedForm(item, other))
    return sent.every(isKept) && found.every((other) => sent.some((item) => isTidiedForm(item, other)))
  }
  return isRecord(sent) && matchesByKey(sent, found, isTidiedForm)
}

/** A record from the backend: its JSON, and the snapshot that was read from it. */
export interface Found {
  readonly json: JsonObject
  readonly record: JsonObject
}

/**
 * Whether a record has the fields that a create has sent. Unless the test is `exact`, values need only be alike,
 * and the backend may have filled in generated ones and times. It may have filled in other blanks only if there
 * is a text to know the record by. Otherwise any record that someone else has added would pass for a blank one.
 */
export function hasSentFields(schema: Schema, sent: JsonObject, found: Found, exact: boolean): boolean {
  const isGenerated = (name: string) => !!schema.byJsonName.get(name)?.type.generates
  const isTelling = (name: string) => !isBlank(sent[name]) && !isGenerated(name)
  const names = Object.keys(sent)
  const shown = names.filter((name) => Object.hasOwn(found.json, name))
  if (names.some(isTelling) && !shown.some(isTelling)) return false
  if (exact) return shown.every((name) => equalPlain(sent[name], found.record[name] ?? null))
  const hasOwnText = shown.some((name) => isTelling(name) && isOwnText(schema, name, sent[name]))
  return shown.every((name) => {
    const value = found.record[name] ?? null
    if (isGenerated(name) || isAlike(sent[name], value)) return true
    const isTime = typeof value === 'string' && ISO_TIME.test(value)
    return isBlank(sent[name]) && (hasOwnText || isTime)
  })
}

/** Whether a value is text that someone has written, and not a choice, a link or a default that many records share. */
function isOwnText(schema: Schema, name: string, value: unknown): boolean {
  const type = schema.byJsonName.get(name)?.type
  if (typeof value !== 'string' || (kindIn(type) ?? 'str') !== 'str') return false
  return !type || !isTyped(type) || !type.steps.some((step) => step.isDefault && step.args?.[0] === value)
}
