import { defined } from '../store/invariant.js'
import { noteOrder } from '../store/json-order.js'
import { getKey, setKey, type Json, type JsonObject } from '../store/json.js'
import type { Moves, Packed, Wipe } from './change.js'
import { damaged, isPiece } from './check.js'
import { Document } from './document.js'
import { areIdsFor, givenIds, isComposite, isList, naturalId, ownId, uniqueIds, withIds } from './identity.js'
import { ownKeys, pack, putKey, unpack } from './hidden-ids.js'

/** A part of a stored document. */
type Chunk = Json

/** A key, or in brackets the id of a list item. It tells the loader which container to make. */
type ChunkStep = string | readonly [id: string]

/** Items to add to the list at `path`, or keys to add to the object there. */
type Piece = Packed & {
  readonly path: readonly ChunkStep[]
  readonly moves?: Moves
  readonly wipes?: readonly Wipe[]
}

/** About how long a value is as JSON text. It stops counting past `limit`. */
export function weigh(value: Json | undefined, limit: number): number {
  if (!isComposite(value)) return typeof value === 'string' ? value.length + 3 : 8
  let weight = 2
  const isObject = !isList(value)
  for (const key of isList(value) ? value.keys() : Object.keys(value)) {
    weight += weigh((value as JsonObject)[key], limit - weight) + (isObject ? (key as string).length + 3 : 0)
    if (weight > limit) break
  }
  return weight
}

/** Whether an object or a list has no entries. */
export function isEmptyJson(value: JsonObject | readonly Json[]): boolean {
  // Its two brackets are all that it weighs.
  return weigh(value, 2) <= 2
}

/** A key of an object or an item of a list. `name` is the key or the id; empty in a list of plain values. */
interface Entry {
  readonly name: string
  readonly value: Json | undefined
}

/** Whether a list's ids are stored. Those of plain values follow from the whole list; records' spare loading. */
function storesIds(list: readonly Json[]): boolean {
  return givenIds(list) !== undefined || list.some(isComposite)
}

/** Goes over the entries one at a time, so that cutting a large list never blocks for long. */
function* entriesOf(whole: JsonObject | readonly Json[], hasIds: boolean): Generator<Entry> {
  if (!isList(whole)) {
    for (const name of ownKeys(whole)) yield { name, value: whole[name] }
    return
  }
  const given = givenIds(whole)
  const unique = uniqueIds()
  for (let index = 0; index < whole.length; index++) {
    const value = whole[index]
    const name = hasIds ? (given?.[index] ?? unique(naturalId(value))) : ''
    yield { name, value }
  }
}

/** Some neighbouring entries of `whole`, as a list or an object of their own. */
function runOf(whole: object, entries: readonly Entry[], hasIds: boolean): Json {
  const names = entries.map(({ name }) => name)
  if (isList(whole)) {
    const items = entries.map(({ value }) => value as Json)
    return hasIds ? withIds(items, names) : items
  }
  const run = {}
  for (const { name, value } of entries) putKey(run, name, value)
  noteOrder(run, names)
  return run
}

/** Cuts an object or a list into runs of entries, each with its weight. An entry that is too heavy is cut in turn. */
function* cut(
  whole: JsonObject | readonly Json[],
  path: readonly ChunkStep[],
  size: number,
): Generator<[Piece, number]> {
  const hasIds = isList(whole) && storesIds(whole)
  let entries: Entry[] = []
  let total = 0
  function* flush(): Generator<[Piece, number]> {
    if (entries.length === 0) return
    yield [{ path, ...pack(runOf(whole, entries, hasIds)) }, total]
    entries = []
    total = 0
  }
  for (const entry of entriesOf(whole, hasIds)) {
    const { name, value } = entry
    const weight = weigh(value, size) + name.length + 3
    if (total + weight > size) yield* flush()
    if (weight > size && isComposite(value) && !isEmptyJson(value)) {
      yield* cut(value, [...path, isList(whole) ? [name] : name], size)
    } else {
      entries.push(entry)
      total += weight
    }
  }
  yield* flush()
}

/** Cuts the present state of a document, of any shape, into chunks of about `size` characters. */
export function toChunks(document: Document, size = 128_000): Generator<Chunk> {
  const { data, moves, wipes } = document
  return (function* () {
    if (!data) return
    let chunk: Piece[] = []
    let total = 0
    for (const [piece, weight] of cut(data, [], size)) {
      if (total > 0 && total + weight > size) {
        yield chunk as Chunk
        chunk = []
        total = 0
      }
      chunk.push(piece)
      total += weight
    }
    yield chunk as Chunk
    // Released code takes a piece only if it has a path or moves.
    if (wipes.length > 0) yield [{ moves: moves ?? [], wipes }]
    else if (moves) yield [{ moves }]
  })()
}

/** Puts chunks together again. Each stands alone, so a lost one takes only its own entries with it. */
export class ChunkLoader {
  private root: JsonObject | undefined
  /** The containers being put together, each with its ids or keys so far. */
  private readonly open = new Map<unknown, string[]>()
  private notes: Pick<Piece, 'moves' | 'wipes'> = {}

  /** Adds the next chunk. One that is malformed throws and adds nothing. */
  add(chunk: unknown): void {
    if (!isList(chunk) || !chunk.every(isPiece)) throw damaged('A chunk of the document')
    if (!this.root) {
      this.root = {}
      this.open.set(this.root, [])
    }
    for (const piece of chunk as readonly Piece[]) {
      if (piece.moves) this.notes = { moves: piece.moves, wipes: piece.wipes }
      else this.addRun(this.root, piece.path, unpack(piece) as JsonObject)
    }
  }

  /** The document; an empty one if there was no chunk. */
  finish(): Document {
    for (const [container, ids] of this.open) {
      if (!isList(container)) noteOrder(container as object, ids)
      else if (areIdsFor(container, ids)) withIds(container as Json[], ids)
    }
    return new Document(this.root && { data: this.root, ...this.notes })
  }

  /** Adds a run to its container. One that does not fit what earlier chunks have built is passed over. */
  private addRun(root: JsonObject, path: readonly ChunkStep[], run: JsonObject | readonly Json[]): void {
    let target: object | undefined = root
    for (const [index, place] of path.entries()) {
      const holdsList = isList(path[index + 1] ?? run)
      target = this.openChild(target, place, holdsList)
      if (!target) return
    }
    if (isList(run) !== isList(target)) return
    if (isList(run)) this.addItems(target as Json[], run)
    else this.addKeys(target, run)
  }

  /** The container at a place in another, which is made if need be. Undefined if something else is there. */
  private openChild(parent: object, place: ChunkStep, isListWanted: boolean): object | undefined {
    const names = this.namesIn(parent)
    const isKey = typeof place === 'string'
    if (isList(parent) === isKey) return undefined
    const name = isKey ? place : place[0]
    // The pieces of one item follow each other, so it is the last one or a new one.
    const position = names.at(-1) === name ? names.length - 1 : names.length
    const key = isKey ? name : position
    const present = getKey(parent, key)
    if (this.open.has(present)) return present as object
    if (isKey && Object.hasOwn(parent, key)) return undefined

    const container = isListWanted ? [] : {}
    setKey(parent, key, container)
    this.open.set(container, [])
    if (isKey) names.push(name)
    else names[position] = name
    return container
  }

  private addKeys(object: object, run: JsonObject): void {
    const keys = this.namesIn(object)
    for (const key of ownKeys(run)) {
      if (Object.hasOwn(object, key)) continue
      putKey(object, key, run[key])
      keys.push(key)
    }
  }

  private addItems(list: Json[], run: readonly Json[]): void {
    const ids = this.namesIn(list)
    const given = givenIds(run)
    run.forEach((item, index) => {
      const id = given?.[index] ?? ownId(item)
      list.push(item)
      if (id !== undefined) ids.push(id)
    })
  }

  private namesIn(container: object): string[] {
    return defined(this.open.get(container), 'an open container')
  }
}
