import { collectionOf, State, Store, types } from 'statekeep'
import { z } from 'zod'

export class Part extends Store.with({ name: State.byVal }) {}
export class Wheel extends Part.with({ size: State.byNumberVal }) {}
export class Team extends Store.with({ id: types.id, name: types.str }) {}

const partFor = (json) => (json.size ? Wheel : Part)
const point = { parse: (text) => text?.split(',').map(Number), serialize: (pair) => pair?.join() }

/** One field of every type. */
export class Everything extends Store.with({
  val: State.byVal,
  simpleVal: State.bySimpleVal,
  booleanVal: State.byBooleanVal,
  numberVal: State.byNumberVal,
  customVal: State.byCustomVal(point),
  ref: State.byRef(Part),
  optionalRef: State.byOptionalRef(Part),
  customRef: State.byCustomRef(partFor),
  array: State.byArray,
  refArray: State.byRefArray(Part),
  customRefArray: State.byCustomRefArray(partFor),
  map: State.byMap,
  refMap: State.byRefMap(Part),
  aliased: State.alias('other_name', State.byVal),
  id: types.id,
  str: types.str,
  int: types.int,
  float: types.float,
  bool: types.bool,
  datetime: types.datetime,
  date: types.date,
  bigint: types.bigint,
  decimal: types.decimal,
  bytes: types.bytes,
  regexp: types.regexp,
  enum: types.enum(['low', 'high']),
  list: types.listOf(types.int),
  dict: types.dictOf(types.datetime),
  set: types.setOf(types.str),
  tuple: types.tuple([types.str, types.int]),
  obj: types.objOf(Part),
  union: types.union([types.int, types.str]),
  literal: types.literal('fixed'),
  any: types.any,
  custom: types.custom(point),
  schema: types.schema(z.object({ width: z.number() })),
  secret: types.str.writeOnly,
  teams: collectionOf(Team),
  owner: types.objOf(() => Team).linkTo,
  helpers: types.listOf(() => Team).linkTo,
}) {}
