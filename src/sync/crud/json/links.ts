// Finds and rewrites the links in JSON. Snapshots and the backend's JSON have the same names, so both will do.
import { linkOf, type Link } from '../../../db/links/link.js'
import { itemIn, kindIn, membersIn, schemaIn } from '../../../db/values/field-kinds.js'
import { nameOf, type Change } from '../../../document/change.js'
import { copyOf, pack, unpack } from '../../../document/hidden-ids.js'
import { idsOf, isList, withIds } from '../../../document/identity.js'
import type { ClassChoice, FieldType } from '../../../store/field.js'
import { getKey, isRecord, setKey, type Json, type JsonObject } from '../../../store/json.js'
import type { Schema } from '../../../store/schema.js'
import { traitsOf, type TypedField } from '../../../types/core/data-type.js'
import { fitOf } from '../../../types/data/union-fit.js'

/** Gives what is to stand in place of one id of a link. `undefined` takes it out. */
export type LinkMapper = (id: Json, link: Link) => Json | undefined

/** Where the links are in a value. */
type Shape =
  | { readonly kind: 'id'; readonly link: Link }
  | { readonly kind: 'store'; readonly fields: Map<string, Shape> }
  | { readonly kind: 'items'; readonly item: Shape }
  | { readonly kind: 'tuple'; readonly items: Shapes }
  // A union or a custom ref: all that it may hold, and what some JSON is read as.
  | { readonly kind: 'choice'; readonly all: () => Shapes; readonly shapesOf: (json: Json) => Shapes }

/** A type that has no links has no shape. */
type Shapes = readonly (Shape | undefined)[]

const storeShapes = new WeakMap<Schema, Shape | undefined>()

function shapeOfStore(schema: Schema): Shape | undefined {
  if (storeShapes.has(schema)) return storeShapes.get(schema)
  const fields = new Map<string, Shape>()
  // The shape is known before it is filled, since a class may contain itself.
  storeShapes.set(schema, { kind: 'store', fields })
  for (const field of schema.fields) {
    const link = linkOf(schema, field)
    const shape = link ? shapeOfLink(link) : shapeOfType(field.type)
    if (shape) fields.set(field.jsonName, shape)
  }
  if (fields.size === 0) storeShapes.set(schema, undefined)
  return storeShapes.get(schema)
}

function shapeOfLink(link: Link): Shape {
  const id: Shape = { kind: 'id', link }
  return link.many ? { kind: 'items', item: id } : id
}

function shapeOfType(type: FieldType | undefined): Shape | undefined {
  if (!type || traitsOf(type).getter) return undefined
  const schema = schemaIn(type)
  if (schema) return shapeOfStore(schema)
  if (type.classChoice?.chooser) return shapeOfCustomRef(type.classChoice.chooser, !!type.classChoice.inOwner)
  const members = membersIn(type)
  if (!members) {
    const item = shapeOfType(itemIn(type))
    return item && { kind: 'items', item }
  }
  const shapes = members.map(shapeOfType)
  if (!shapes.some(Boolean)) return undefined
  if (kindIn(type) !== 'union') return { kind: 'tuple', items: shapes }
  // Another member may have a plain value under the name of a link.
  const shapesOf = (json: Json) => {
    const fits = members.map((member) => fitOf(member as TypedField, json))
    return [shapes[fits.indexOf(Math.max(...fits, 0))]]
  }
  return { kind: 'choice', all: () => shapes, shapesOf }
}

/** JSON alone does not tell the class if that depends on the owner, so then it may be any of those seen so far. */
function shapeOfCustomRef(chooser: NonNullable<ClassChoice['chooser']>, needsOwner: boolean): Shape {
  const all = () => [...chooser.classes].map(shapeOfStore)
  const shapesOf = (json: Json) => {
    if (!isRecord(json)) return []
    if (needsOwner) return all()
    try {
      const schema = chooser.schemaFor(json, undefined)
      return [schema && shapeOfStore(schema)]
    } catch {
      // Reading the value reports the error.
      return all()
    }
  }
  return { kind: 'choice', all, shapesOf }
}

function shapesBelow(shape: Shape | undefined, step: string): Shape[] {
  switch (shape?.kind) {
    case undefined:
    case 'id':
      return []
    case 'store': {
      const field = shape.fields.get(step)
      return field ? [field] : []
    }
    case 'items':
      return [shape.item]
    case 'tuple':
      return shape.items.filter((item) => item !== undefined)
    case 'choice':
      return shape.all().flatMap((member) => shapesBelow(member, step))
  }
}

function mapValue(shape: Shape | undefined, json: Json | undefined, map: LinkMapper): Json | undefined {
  if (!shape || json == null) return json
  switch (shape.kind) {
    case 'id':
      return map(json, shape.link)
    case 'store':
      return isRecord(json) ? mapKeys(json, shape.fields, map) : json
    case 'items': {
      if (isList(json)) return mapItems(json, () => shape.item, map)
      if (!isRecord(json)) return json
      const entries = Object.keys(json).map((key) => [key, shape.item] as const)
      return mapKeys(json, entries, map)
    }
    case 'tuple':
      return isList(json) ? mapItems(json, (index) => shape.items[index], map) : json
    case 'choice':
      return mapAsEach(shape.shapesOf(json), json, map)
  }
}

function mapAsEach(shapes: Shapes, json: Json | undefined, map: LinkMapper): Json | undefined {
  return shapes.reduce<Json | undefined>((value, shape) => mapValue(shape, value, map), json)
}

function mapKeys(json: JsonObject, shapes: Iterable<readonly [string, Shape]>, map: LinkMapper): JsonObject {
  let result = json
  for (const [key, shape] of shapes) {
    const before = getKey(json, key) as Json | undefined
    const after = mapValue(shape, before, map)
    if (after === before) continue
    if (result === json) result = copyOf(json)
    setKey(result, key, after ?? null)
  }
  return result
}

/** The items keep their hidden ids, by which queued changes name them. */
function mapItems(
  list: readonly Json[],
  shapeAt: (index: number) => Shape | undefined,
  map: LinkMapper,
): readonly Json[] {
  const items = list.map((item, index) => mapValue(shapeAt(index), item, map))
  if (items.every((item, index) => item === list[index])) return list
  const ids = idsOf(list).filter((_, index) => items[index] !== undefined)
  const kept = items.filter((item) => item !== undefined)
  return withIds(kept, ids)
}

/** A store's JSON with its links mapped, at any depth. It is the same object if none has changed. */
export function mapLinks(schema: Schema, json: JsonObject, map: LinkMapper): JsonObject {
  const shape = shapeOfStore(schema)
  return shape ? (mapValue(shape, json, map) as JsonObject) : json
}

/** Calls `visit` with each id that a store's JSON links to. */
export function forEachLink(schema: Schema, json: JsonObject, visit: (id: Json, link: Link) => void): void {
  mapLinks(schema, json, (id, link) => {
    visit(id, link)
    return id
  })
}

/** Like `mapLinks`, for the value that a change writes in a store of this class. */
export function mapLinksInChange(schema: Schema, change: Change, map: LinkMapper): Change {
  const top = shapeOfStore(schema)
  if (!top || change.op === 'move' || change.op === 'remove') return change
  let shapes = [top]
  for (const step of change.path) shapes = shapes.flatMap((shape) => shapesBelow(shape, nameOf(step)))
  if (shapes.length === 0) return change
  const before = unpack(change)
  const after = mapAsEach(shapes, before, map)
  return after === before ? change : { ...change, ids: undefined, ...pack(after ?? null) }
}
