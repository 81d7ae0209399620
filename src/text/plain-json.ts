// Users see strings where texts are stored: in a migration's draft, and in the value of a conflict.

import { copyOf } from '../document/hidden-ids.js'
import { idsOf, isComposite, isList, withIds } from '../document/identity.js'
import { addToGroup } from '../document/groups.js'
import { setKey, type Json, type JsonObject } from '../store/json.js'
import { isStoredText } from './format.js'
import { shownText } from './update-log.js'

/** Where a field is: its path as text, and the id of the nearest list item around it. */
interface Spot {
  readonly path: string
  readonly record: string
}

/** A text that a recipe has seen as a string. */
interface Shown extends Spot {
  readonly stored: Json
  readonly text: string
}

const TOP: Spot = { path: '', record: '' }

/** JSON with a string in place of each stored text. */
export function withPlainTexts<T extends Json | undefined>(json: T): T {
  if (json === undefined) return json
  return mapValues(json, TOP, (value) => shownText(value) ?? value) as T
}

/**
 * Runs a recipe on plain strings. A text keeps its updates if the recipe leaves its string as it is, under
 * its own key or a new one. So edits that were made before the migration still merge after it.
 */
export function migrateTexts(data: JsonObject, run: (shown: JsonObject) => JsonObject): JsonObject {
  const texts = new Map<string, Shown>()
  const strings = new Map<string, string>()
  const plain = mapValues(data, TOP, (value, spot) => {
    if (typeof value === 'string') strings.set(spot.path, value)
    const text = shownText(value)
    if (text !== undefined) texts.set(spot.path, { ...spot, stored: value, text })
    return text ?? value
  })
  const result = run(plain as JsonObject)
  if (texts.size === 0) return result

  const kept = mapValues(result, TOP, (value, { path }) => {
    const shown = texts.get(path)
    if (shown?.text !== value) return value
    texts.delete(path)
    return shown.stored
  })
  // A text that has moved is looked for in its own record first. An empty one is looked for only there.
  const isNew = (value: Json, { path }: Spot) => strings.get(path) !== value
  const renamed = restoreMoved(kept, texts, isNew, (text, { record }) => `${record}\0${text}`)
  const isNewAndNotEmpty = (value: Json, spot: Spot) => value !== '' && isNew(value, spot)
  return restoreMoved(renamed, texts, isNewAndNotEmpty, (text) => text) as JsonObject
}

/** Puts each text that is left in the first new spot whose string has the same name, and forgets it. */
function restoreMoved(
  json: Json,
  texts: Map<string, Shown>,
  isFree: (value: Json, spot: Spot) => boolean,
  nameOf: (text: string, spot: Spot) => string,
): Json {
  if (texts.size === 0) return json
  const byName = new Map<string, Shown[]>()
  for (const shown of texts.values()) addToGroup(byName, nameOf(shown.text, shown), shown)
  return mapValues(json, TOP, (value, spot) => {
    if (typeof value !== 'string' || !isFree(value, spot)) return value
    const shown = byName.get(nameOf(value, spot))?.shift()
    if (!shown) return value
    texts.delete(shown.path)
    return shown.stored
  })
}

/** Replaces stored texts and the plain values of objects. All else stays the same object, with its hidden ids. */
function mapValues(json: Json, spot: Spot, replace: (value: Json, spot: Spot) => Json): Json {
  if (!isComposite(json) || isStoredText(json)) return replace(json, spot)
  if (isList(json)) {
    if (!json.some(isComposite)) return json
    const ids = idsOf(json)
    const items = json.map((item, index) => {
      const inner = { path: `${spot.path}\0${ids[index]}`, record: ids[index] }
      return isComposite(item) ? mapValues(item, inner, replace) : item
    })
    return items.every((item, index) => item === json[index]) ? json : withIds(items, ids)
  }
  let result: JsonObject = json
  for (const [key, value] of Object.entries<Json>(json)) {
    const mapped = mapValues(value, { path: `${spot.path}\0${key}`, record: spot.record }, replace)
    if (mapped === value) continue
    if (result === json) result = copyOf(json)
    setKey(result, key, mapped)
  }
  return result
}
