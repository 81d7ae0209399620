// An update means nothing without its text. So when one is lost with its record, the conflict gets the
// field's whole string. For that, a document remembers what it has lately deleted.

import { nameOf, type ChangeList } from '../document/change.js'
import type { Document } from '../document/document.js'
import { pathText } from '../document/forwarding.js'
import { hash } from '../document/identity.js'
import type { Loss } from '../document/losses.js'
import { Part } from '../document/part.js'
import { equalPlain, type Json } from '../store/json.js'
import { isSquashKey, isStoredText, isUpdateKey, SEED } from './format.js'
import { withPlainTexts } from './plain-json.js'
import { UpdateLog } from './update-log.js'

/** How many deleted values a document remembers. */
const REMEMBERED = 1000

type Path = readonly string[]

/** A value that was deleted, and the texts in it that have lost updates, by their paths. */
interface Deleted {
  readonly json: Json | undefined
  texts?: Map<string, LostText>
}

/** A deleted text with the updates that came too late. */
interface LostText {
  readonly log: UpdateLog
  /** What each of those has made of it. A pending update is applied again and again. */
  readonly results: Map<string, Pick<Loss, 'value' | 'supersedes'>>
}

/** What the documents of each lineage have deleted, by path, the oldest first. */
const deletedByLineage = new WeakMap<object, Map<string, Deleted>>()

function remember({ lineage }: Document, path: string, deleted: Deleted): Deleted {
  const all = deletedByLineage.get(lineage) ?? new Map<string, Deleted>()
  deletedByLineage.set(lineage, all)
  all.delete(path)
  all.set(path, deleted)
  if (all.size > REMEMBERED) {
    const [oldest] = all.keys()
    all.delete(oldest)
  }
  return deleted
}

/** The nearest deleted value at or around a path, with its own path. */
function deletedAround({ lineage }: Document, path: Path): { deleted: Deleted; path: Path } | undefined {
  for (let length = path.length; length >= 0; length--) {
    const start = path.slice(0, length)
    const deleted = deletedByLineage.get(lineage)?.get(pathText(start))
    if (deleted) return { deleted, path: start }
  }
  return undefined
}

/** Remembers a part that is about to be deleted, also under the paths that it has left. */
export function noteDelete(document: Document, part: Part): void {
  const formerPaths = document.forwarding.leadingTo(part).map(({ from }) => from)
  const deleted = { json: part.json() }
  for (const path of [...formerPaths, document.pathOf(part) ?? []])
    remember(document, pathText(path), deleted)
}

/** Has a new document remember the texts that some change sets edit, and that it lacks. */
export function noteReplace(
  findEarlier: () => Document | undefined,
  document: Document,
  changeSets: readonly ChangeList[],
): void {
  const edited = new Map<string, Path>()
  for (const { path } of changeSets.flat()) {
    const field = path.slice(0, -1).map(nameOf)
    if (isUpdateKey(nameOf(path.at(-1) ?? ''))) edited.set(pathText(field), field)
  }
  const gone = [...edited].filter(
    ([, path]) => !document.find(path)?.isComposite && !deletedAround(document, path),
  )
  if (gone.length === 0) return
  const earlier = findEarlier()
  if (!earlier) return
  for (const [text, path] of gone) {
    const part = earlier.find(path, true)
    const around = part ? undefined : deletedAround(earlier, path)
    if (around) remember(document, pathText(around.path), around.deleted)
    else remember(document, text, { json: part?.json() })
  }
}

/** Losses with strings for texts. Those inside one text become the loss of its field. */
export function explainLosses(document: Document, losses: readonly Loss[]): Loss[] {
  const explained: Loss[] = []
  const byField = new Map<string, Loss>()
  for (const loss of losses) {
    const key = loss.path.at(-1) ?? ''
    const isInText = typeof loss.value === 'string' && (key === SEED || isUpdateKey(key) || isSquashKey(key))
    if (!isInText) {
      explained.push(...asPlain(loss))
      continue
    }
    const path = loss.path.slice(0, -1)
    const isReplacedSeed = key === SEED && loss.kind === 'overwritten'
    const lost = isReplacedSeed ? loss : lostText(document, path, key, loss.value)
    if (!isReplacedSeed || lost.value) byField.set(pathText(path), { ...loss, ...lost, path })
  }
  return [...explained, ...byField.values()]
}

/** A loss outside any text. There is none if a text gave way to its own string. */
function asPlain(loss: Loss): Loss[] {
  const { change, kind } = loss
  const value = withPlainTexts(loss.value)
  const own = 'value' in change ? change.value : undefined
  // A change's own value is told from what it displaced by identity.
  const written = own === loss.value ? value : withPlainTexts(own)
  if (value === loss.value && written === own) return [loss]
  if (kind === 'overwritten' && own !== loss.value && equalPlain(value, written)) return []
  if (written === own) return [{ ...loss, value }]
  return [{ ...loss, value, change: { ...change, value: written } as Loss['change'] }]
}

/** The text of a deleted field, with one more of its parts. If the field is forgotten, that is what was typed. */
function lostText(
  document: Document,
  path: Path,
  key: string,
  value: string,
): Pick<Loss, 'value' | 'supersedes'> {
  const around = deletedAround(document, path)
  const deleted = around?.deleted ?? remember(document, pathText(path), { json: '' })
  const inside = around ? path.slice(around.path.length) : []
  deleted.texts ??= new Map()
  try {
    const lost = deleted.texts.get(pathText(inside)) ?? startFrom(new Part(deleted.json).at(inside)?.json())
    deleted.texts.set(pathText(inside), lost)
    const { log, results } = lost
    if (isUpdateKey(key) && !log.has(key)) {
      const supersedes = hash(log.text)
      log.add([[key, value]])
      results.set(key, { value: log.text, supersedes })
    }
    return results.get(key) ?? { value: log.text }
  } catch {
    // Applying a change never throws, whatever it holds.
    return { value }
  }
}

function startFrom(json: Json | undefined): LostText {
  const stored = isStoredText(json) ? json : { [SEED]: typeof json === 'string' ? json : '' }
  return { log: new UpdateLog(stored), results: new Map() }
}
