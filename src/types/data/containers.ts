import { KEEP, type Value } from '../../store/field.js'
import { defined } from '../../store/invariant.js'
import { entriesOf } from '../../store/map-view.js'
import { findNode } from '../../store/instance.js'
import { isPlainObject, isRecord, share, type Json } from '../../store/json.js'
import { ListNode, type ListShape } from '../../store/list-node.js'
import { listType } from '../../store/list-type.js'
import { MapNode } from '../../store/map-node.js'
import { mapType } from '../../store/map-type.js'
import { refType } from '../../store/ref-type.js'
import { StoreNode } from '../../store/store-node.js'
import { Failure } from '../core/step.js'
import { report } from './codec.js'
import { wrongType, type DataType, type TypedField } from '../core/data-type.js'
import { memberKey, SetAdapter } from './set-view.js'

const tagOf = (value: unknown) => Object.prototype.toString.call(value).slice(8, -1)

/** Whether input is an object with named parts, which a Date or a Set is not. */
function hasFields(input: unknown): boolean {
  return isPlainObject(input) || tagOf(input) === 'Object' || !!findNode(input)
}

/** A set, native or MobX's, as an array; anything else as it is. */
export function unwrapSet(input: unknown): unknown {
  return isRecord(input) && tagOf(input) === 'Set' ? [...(input as unknown as Set<unknown>)] : input
}

/** The key, value and type of each part of what a list, dict or tuple type has converted. */
export function* typedParts(
  { item, members }: DataType,
  whole: unknown,
): Generator<[unknown, unknown, TypedField]> {
  const entries = Array.isArray(whole) ? whole.entries() : defined(entriesOf(whole), 'the entries of a dict')
  for (const [key, part] of entries)
    yield [key, part, defined(item ?? members?.[key as number], 'the type of a part')]
}

/** `listOf` and `setOf`. */
export function listData(name: 'listOf' | 'setOf', item: TypedField): DataType {
  const isSet = name === 'setOf'
  // Where the items are lists or dicts themselves, null reads as an empty one.
  Object.assign(item, { isRequiredItem: item.mandatory && !item.data.item })
  const shape: ListShape = isSet
    ? { itemAt: () => item, kind: 'set', createAdapter: (node) => new SetAdapter(node) }
    : { itemAt: () => item }
  const list = listType(shape)
  const convert = (input: unknown) => {
    const items = isSet ? unwrapSet(input) : input
    return Array.isArray(items) ? items : wrongType('a list', input)
  }
  return {
    name,
    expected: 'a list',
    hasNodes: true,
    empty: [],
    item,
    holds: (value) => value instanceof ListNode && value.shape === shape,
    convert,
    delegate: (input) => (!isSet && Array.isArray(input) ? list : undefined),
    read(input, current, reading) {
      const items = convert(input)
      if (items instanceof Failure) return report(reading, items)
      const node = list.read(items, current, reading) as ListNode
      if (isSet) node.replace([...new Map(node.slice().map((each) => [memberKey(each), each])).values()])
      return node
    },
  }
}

/** `dictOf`. */
export function dictData(item: TypedField): DataType {
  const shape = { item }
  const map = mapType(shape)
  const convert = (input: unknown) =>
    hasFields(input) || tagOf(input) === 'Map' ? input : wrongType('an object', input)
  return {
    name: 'dictOf',
    expected: 'an object',
    hasNodes: true,
    empty: {},
    item,
    holds: (value) => value instanceof MapNode && value.shape === shape,
    convert,
    delegate: (input) => (isPlainObject(input) ? map : undefined),
    read(input, current, reading) {
      const entries = convert(input)
      return entries instanceof Failure ? report(reading, entries) : map.read(entries, current, reading)
    },
  }
}

/** `objOf`. */
export function objectData(Class: unknown): DataType {
  const ref = refType(Class, 'null')
  const expected = () => `an object for ${ref.schema().name}`
  return {
    schema: () => ref.schema(),
    snapshot: (value, writing, previous) => ref.snapshot?.(value, writing, previous),
    name: 'objOf',
    get expected() {
      return expected()
    },
    hasNodes: true,
    empty: {},
    holds: (value) => value instanceof StoreNode && value.instance instanceof ref.schema().Class,
    convert: (input) => (hasFields(input) ? input : wrongType(expected(), input)),
    delegate: (input) => (isPlainObject(input) ? ref : undefined),
    read: (input, current, reading) =>
      hasFields(input) ? ref.read(input, current, reading) : report(reading, wrongType(expected(), input)),
  }
}

/** What the two forms of a tuple share. */
type TupleBasics = ReturnType<typeof tupleBasics>

function tupleBasics(members: readonly TypedField[]) {
  const expected = `a list of ${members.length} items`
  const isTuple = (value: unknown): value is Value[] =>
    Array.isArray(value) && value.length === members.length
  const convert = (input: unknown) => {
    if (isTuple(input)) return input
    return wrongType(expected, input, Array.isArray(input) ? `not of ${input.length}` : undefined)
  }
  return {
    common: { name: 'tuple', expected, members, convert } as const,
    isTuple,
    memberAt: (index: number) => members[Math.min(index, members.length - 1)],
    // A tuple that was given another length by hand still has to be stored, and to reload.
    itemsOf: (input: unknown, anyLength: boolean) =>
      anyLength && Array.isArray(input) ? input : convert(input),
  }
}

/** `tuple`. */
export function tupleData(members: readonly TypedField[]): DataType {
  const basics = tupleBasics(members)
  return members.some((member) => member.data.hasNodes) ? nodeTuple(basics) : scalarTuple(basics)
}

/** A tuple that may hold stores or lists is a list in the tree. */
function nodeTuple({ common, memberAt, itemsOf }: TupleBasics): DataType {
  const shape: ListShape = { itemAt: memberAt, kind: 'tuple' }
  const list = listType(shape)
  return {
    ...common,
    hasNodes: true,
    holds: (value) => value instanceof ListNode && value.shape === shape,
    inspect(value) {
      const items = common.convert((value as ListNode).slice())
      return items instanceof Failure ? items : undefined
    },
    read(input, current, reading) {
      const items = itemsOf(input, reading.mode === 'value' || reading.mode === 'snapshot')
      return items instanceof Failure ? report(reading, items) : list.read(items, current, reading)
    },
  }
}

/** A tuple of scalars is a single value, so that merging two edits cannot change its length. */
function scalarTuple({ common, isTuple, memberAt, itemsOf }: TupleBasics): DataType {
  const { members } = common
  return {
    ...common,
    holds: isTuple,
    read(input, current, reading) {
      if (reading.mode === 'value') return input
      const items = itemsOf(input, reading.mode === 'snapshot')
      if (items instanceof Failure) return report(reading, items)
      const values = Array.from(items, (item, index) => {
        reading.path.push(index)
        const value = reading.value(memberAt(index), item, (current as Value[] | undefined)?.[index])
        reading.path.pop()
        return value
      })
      return values.includes(KEEP) ? KEEP : values
    },
    inspect(value, context) {
      for (const [index, member] of members.entries()) {
        const failure = member.inspect((value as Value[])[index], context)
        if (failure)
          return new Failure(failure.code, failure.message, failure.context, [index, ...failure.below])
      }
      return undefined
    },
    snapshot(value, writing, previous) {
      const old = previous as Json[] | undefined
      return share(
        (value as Value[]).map(
          (item, index) => memberAt(index).snapshot(item, writing, old?.[index]) ?? null,
        ),
        previous,
      )
    },
    toJSON: (value, writing) =>
      Array.isArray(value)
        ? value.map((item, index) => memberAt(index).toJSON(item, writing))
        : writing.json(value),
  }
}
