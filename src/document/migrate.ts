import { Immer } from 'immer'
import { formatPlace, kindOf, messageOf, PersistError } from '../store/errors.js'
import { notedOrder, noteOrder } from '../store/json-order.js'
import { getKey, isPlainObject, markUnset, setKey, type Json, type JsonObject } from '../store/json.js'
import type { ChangeList } from './change.js'
import { checkDepth, isJson } from './check.js'
import { diff } from './diff-documents.js'
import { inheritIds } from './diff.js'
import { Document } from './document.js'
import { pathText } from './forwarding.js'
import { givenIds, idsOf, isComposite, isList, itemsById, naturalId, withIds } from './identity.js'
import { unsetKeys } from './hidden-ids.js'
import { RebuiltIds } from './rebuilt-ids.js'
import { applyAndRepair } from './repairer.js'
import { storedForm } from './stored-form.js'

// A method's parameter is bivariant, so a recipe may give its draft the type of the old snapshot.
type Recipe = { run(draft: Record<string, unknown>): unknown }['run']

/** Immer recipes over the snapshot, each under the version that it leads to. */
export type Migrations = Readonly<Record<number, Recipe>>

// Symbol keys survive Immer's copies and a recipe's spreads, and show in no loop over keys.
// Their values are text, since Immer would leave a draft behind under a symbol.
const ID = /* @__PURE__ */ Symbol()
const UNSET = /* @__PURE__ */ Symbol()
type Marked = Record<string, unknown> & { [ID]?: string; [UNSET]?: string }

const immer = /* @__PURE__ */ new Immer({ autoFreeze: false })

/** A copy whose objects carry what is hidden about them. */
function mark(value: Json, id?: string): unknown {
  if (!isComposite(value)) return value
  if (isList(value)) {
    if (!value.some(isComposite)) return value
    const ids = idsOf(value)
    return withIds(value.map((item, index) => mark(item, ids[index])) as Json[], ids)
  }
  const copy: Marked = {}
  for (const key of Object.keys(value)) setKey(copy, key, mark(value[key]))
  const unset = unsetKeys(value)
  if (id !== undefined) copy[ID] = id
  if (unset.length > 0) copy[UNSET] = JSON.stringify(unset)
  return copy
}

/** Plain JSON again. A list that lost its ids takes them from `old`, which was in its place. */
function unmark(value: unknown, old: unknown, path: (string | number)[], rebuilt: RebuiltIds): Json {
  const below = (key: string | number, item: unknown, oldItem: unknown) => {
    path.push(key)
    checkDepth(path.length)
    const json = unmark(item, oldItem, path, rebuilt)
    path.pop()
    return json
  }
  if (isList(value)) {
    if (value === old) return value
    const oldItems = isList(old) ? old : []
    const marked = givenIds(value) ?? Array.from(value, (item) => (item as Marked | undefined)?.[ID])
    const byKey = marked.some((id) => id === undefined) ? rebuilt.of(value, oldItems) : []
    const known = marked.map((id, index) => id ?? byKey[index])
    const byId = itemsById(old)
    const items = Array.from(value, (item, index) => {
      const id = known[index]
      const oldItem = id === undefined ? undefined : byId.get(id)
      return below(index, item, oldItem ?? oldItems[index])
    })
    if (oldItems.length === 0 && known.every((id) => id === undefined)) return items
    return withIds(items, inheritIds(oldItems, items, naturalId, known))
  }
  if (!isPlainObject(value)) {
    if (isJson(value)) return value as Json
    throw new Error(`${formatPlace('draft', path)} holds ${kindOf(value)}, which JSON cannot carry`)
  }
  const object = {}
  for (const [key, item] of Object.entries(value)) {
    if (item !== undefined) setKey(object, key, below(key, item, getKey(old, key)))
  }
  for (const key of JSON.parse((value as Marked)[UNSET] ?? '[]') as string[]) {
    if (!Object.hasOwn(object, key)) markUnset(object, key)
  }
  // A recipe sees plain objects, which cannot show it this order.
  if (isComposite(old)) noteOrder(object, notedOrder(old) ?? [])
  return object
}

function runRecipe(data: JsonObject, recipe: Recipe): JsonObject {
  const result = immer.produce(mark(data) as Marked, (draft) => {
    const answer = recipe(draft)
    if (answer instanceof Promise) {
      answer.catch(() => {})
      throw new Error('it is async, and a migration must finish at once')
    }
    return answer as Marked | undefined
  })
  if (!isPlainObject(result)) throw new Error(`it returned ${kindOf(result)}, not an object`)
  return unmark(result, data, [], new RebuiltIds(data)) as JsonObject
}

/** A new document: what the recipes after version `from` up to `to` make of one. */
function runRecipes(document: Document, from: number, to: number, migrations: Migrations): Document {
  const { moves } = document
  let { data } = document
  for (let version = from + 1; data && version <= to; version++) {
    try {
      if (typeof migrations[version] !== 'function') throw new Error(`there is no migrations[${version}]`)
      const run = (shown: JsonObject) => runRecipe(shown, migrations[version])
      data = storedForm()?.migrate(data, run) ?? run(data)
    } catch (cause) {
      const message = `The migration to version ${version} failed: ${messageOf(cause)}. The data is unchanged`
      throw new PersistError('migration', message, { cause })
    }
  }
  return new Document(data && { data, moves })
}

/**
 * Runs the recipes after version `from` up to `to`, keeping hidden ids. The `pending` change sets,
 * which lie on top of the document, come back one for one as changes to the new version. Each
 * costs a migration of its own.
 */
export function migrate(
  document: Document,
  from: number,
  to: number,
  migrations: Migrations = {},
  pending: readonly ChangeList[] = [],
): { document: Document; pending: ChangeList[] } {
  const run = (each: Document) => runRecipes(each, from, to, migrations)
  const migrated = run(document)
  const old = document.fork()
  let before = migrated
  const carried = pending.map((changes): ChangeList => {
    const repairs = applyAndRepair(old, changes)
    const after = run(old)
    const byContent = [changes, ...repairs].flat().some((change) => change.op === 'move' && change.from)
    const difference = diff(before, after, { byContent })
    before = after
    return carriedChanges(changes, difference, after)
  })
  return { document: migrated, pending: carried }
}

/** What stands for a change set after a migration. It has made `difference` there, which leads to `after`. */
function carriedChanges(changes: ChangeList, difference: ChangeList, after: Document): ChangeList {
  if (difference.length === 0 && onlyLeavesNotes(changes, after)) return changes
  // What only tidies a stored form holds for the state that it was made of, and for no other.
  const isTidying = changes.every(
    (change) => change.op === 'fill' && change.over && storedForm()?.show(change.value) !== undefined,
  )
  if (isTidying) return difference.filter(({ op }) => op === 'fill')
  // A value that was only offered must not turn into one that overwrites.
  if (changes.some(({ op }) => op !== 'fill')) return withFormerPlaces(difference, changes)
  return difference.map((change) =>
    change.op === 'set' && 'value' in change ? { ...change, op: 'fill' } : change,
  )
}

/** Whether a change set is there to lead from a record's former places to it, and changes no data of a document. */
function onlyLeavesNotes(changes: ChangeList, document: Document): boolean {
  if (!changes.every(({ op, repair }) => op === 'move' && repair)) return false
  const trial = document.fork()
  trial.apply(changes)
  return diff(document, trial).length === 0
}

/** A difference cannot tell where a record that is put back has been, so the original changes say it. */
function withFormerPlaces(difference: ChangeList, changes: ChangeList): ChangeList {
  const places = new Map(changes.map(({ path, formerly }) => [pathText(path), formerly]))
  return difference.map((change) => {
    const formerly = change.restores && places.get(pathText(change.path))
    return formerly ? { ...change, formerly } : change
  })
}
