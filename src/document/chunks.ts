import { noteOrder } from '../store/json-order.js'
import { getKey, setKey, type Json, type JsonObject } from '../store/json.js'
import type { Moves, Packed, Wipe } from './change.js'
import { damaged, isPiece } from './check.js'
import { Document } from './document.js'
import { givenIds, isComposite, isList, naturalId, ownId, uniqueIds, withIds } from './identity.js'
import { ownKeys, pack, putKey, unpack } from './packing.js'

/** A part of a stored document. */
type Chunk = Json

/** A key, or in brackets the id of a list item. It tells the loader which container to make. */
type Place = string | readonly [id: string]

/** Items to add to the list at `path`, or keys to add to the object there. */
type Piece = Packed & {
  readonly path: readonly Place[]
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

/** Cuts an object or a list into runs of entries. An entry that is too heavy is cut in turn. */
function* cut(whole: object, path: readonly Place[], size: number): Generator<[Piece, number]> {
  const list = isList(whole) ? whole : undefined
  const given = list && givenIds(list)
  // The ids of plain values follow from the whole list. Those of records are stored, to spare loading.
  const hasIds = !!given || !!list?.some(isComposite)
  const unique = uniqueIds()
  let values: (Json | undefined)[] = []
  let names: string[] = []
  let total = 0
  function* flush(): Generator<[Piece, number]> {
    if (values.length === 0) return
    const run = !list ? {} : hasIds ? withIds(values as Json[], names) : values
    if (!list) names.forEach((name, index) => putKey(run, name, values[index]))
    if (!list) noteOrder(run, names)
    yield [{ path, ...pack(run) }, total]
    ;[values, names, total] = [[], [], 0]
  }
  for (const key of list?.keys() ?? ownKeys(whole)) {
    const value = (whole as JsonObject)[key]
    const name = !list ? (key as string) : hasIds ? (given?.[key as number] ?? unique(naturalId(value))) : ''
    const weight = weigh(value, size) + name.length + 3
    if (total + weight > size) yield* flush()
    if (weight > size && isComposite(value) && weigh(value, 2) > 2) {
      yield* cut(value, [...path, list ? [name] : name], size)
    } else {
      values.push(value)
      names.push(name)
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
        ;[chunk, total] = [[], 0]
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
  private readonly top: { root?: JsonObject } = {}
  /** The containers being put together; with their ids or keys so far. */
  private readonly open = new Map<unknown, string[]>()
  private notes: Pick<Piece, 'moves' | 'wipes'> = {}

  /** Adds the next chunk. One that is malformed throws and adds nothing. */
  add(chunk: unknown): void {
    if (!isList(chunk) || !chunk.every(isPiece)) throw damaged('A chunk of the document')
    this.top.root ??= {}
    if (!this.open.has(this.top.root)) this.open.set(this.top.root, [])
    for (const piece of chunk as readonly Piece[]) {
      if (piece.moves) this.notes = { moves: piece.moves, wipes: piece.wipes }
      else this.addRun(piece.path, unpack(piece) as JsonObject)
    }
  }

  /** The document; an empty one if there was no chunk. */
  finish(): Document {
    for (const [container, ids] of this.open) {
      if (!isList(container)) noteOrder(container as object, ids)
      else if (ids.length === container.length && new Set(ids).size === ids.length)
        withIds(container as Json[], ids)
    }
    const data = this.top.root
    return new Document(data && { data, ...this.notes })
  }

  private addRun(path: readonly Place[], run: JsonObject | readonly Json[]): void {
    let target: object = this.top.root!
    for (const [index, place] of path.entries()) {
      const ids = this.open.get(target)!
      if (isList(target) === (typeof place === 'string')) return
      const key = typeof place === 'string' ? place : ids.length - Number(ids.at(-1) === place[0])
      if (!this.open.has(getKey(target, key))) {
        const container = isList(path[index + 1] ?? run) ? [] : {}
        if (typeof key === 'string' && Object.hasOwn(target, key)) return
        setKey(target, key, container)
        this.open.set(container, [])
        if (typeof key === 'number') ids[key] = place[0]
        else ids.push(key)
      }
      target = getKey(target, key) as object
    }
    if (isList(run) !== isList(target)) return
    const ids = this.open.get(target)!
    if (!isList(run)) {
      for (const key of ownKeys(run)) {
        if (Object.hasOwn(target, key)) continue
        putKey(target, key, run[key])
        ids.push(key)
      }
      return
    }
    const given = givenIds(run)
    run.forEach((item, index) => {
      const id = given?.[index] ?? ownId(item)
      ;(target as Json[]).push(item)
      if (id !== undefined) ids.push(id)
    })
  }
}
