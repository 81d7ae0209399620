import type { Value } from '../../store/field.js'
import { findNode } from '../../store/instance.js'
import { getKey, isRecord } from '../../store/json.js'
import { entriesOf } from '../../store/map-view.js'
import { isCopyOf } from '../../store/originals.js'
import type { Reading } from '../../store/reading.js'
import { refuseClass } from '../../store/ref-type.js'
import type { Schema } from '../../store/schema.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import { Failure, runSteps, type StepContext } from '../step.js'
import { report } from './codec.js'
import { isTyped, wrongType, type DataType, type TypedField } from './data-type.js'

const NO_FIT = -1
// Outweighs any number of ordinary fields.
const DECISIVE = 1e6

/** How well input fits a type without conversion; `NO_FIT` if it does not. */
function fitOf({ data }: TypedField, input: unknown): number {
  const { name, item, members } = data
  if (input == null) return 0
  if (name === 'union') return Math.max(...members!.map((member) => fitOf(member, input)))
  if (!item && !members && !data.schema) {
    const fits = data.fits
      ? data.fits(input)
      : data.holds(input) || (data.decode && data.holds(data.decode(input)))
    return fits ? 0 : NO_FIT
  }
  const converted = data.convert(input, true)
  if (converted instanceof Failure) return NO_FIT
  if (data.schema) return classFit(data.schema(), input as Record<string, unknown>)
  for (const [key, part] of Array.isArray(converted) ? converted.entries() : entriesOf(converted)!) {
    if (fitOf(item ?? members![key as number], part) < 0) return NO_FIT
  }
  return 0
}

/** A literal field decides; without one, the class that claims most of the input's keys fits best. */
function classFit(schema: Schema, input: Record<string, unknown>): number {
  const node = findNode(input)
  if (node) return node.schema === schema ? DECISIVE : node.instance instanceof schema.Class ? 0 : NO_FIT
  let fit = 0
  for (const { name, jsonName, type } of schema.fields) {
    const given = [getKey(input, jsonName), getKey(input, name)].find((each) => each !== undefined)
    // Of two classes that claim the same keys, the one with fewer fields fits better.
    if (given === undefined) fit -= type.transient ? 0 : 1e-4
    else if (given === null || !isTyped(type) || type.data.hasNodes) fit += 2
    else if (type.data.name !== 'literal') fit += fitOf(type, given) < 0 ? 1 : 2
    else if (type.data.holds(given)) fit += DECISIVE
    else return NO_FIT
  }
  return fit + 0.5
}

/** The name of the literal field by which a member is known. */
function discriminator({ data }: TypedField): string | undefined {
  return data.schema?.().fields.find(({ type }) => isTyped(type) && type.data.name === 'literal')?.jsonName
}

/** Whether a field of a store in a union may decide its class. A literal that holds another value does so alone. */
function mayDecide(store: StoreNode, jsonName: string): boolean {
  const { fields, byJsonName } = store.schema
  const wrongLiterals = fields.filter(
    ({ type, index }) =>
      isTyped(type) &&
      type.data.name === 'literal' &&
      !type.data.holds(store.value(index) ?? type.data.values?.[0]),
  )
  const field = byJsonName.get(jsonName)
  if (!field) return false
  return wrongLiterals.length > 0
    ? wrongLiterals.includes(field)
    : !(store.value(field.index) instanceof TreeNode)
}

/** The literal fields of the classes that a type holds, itself or as items. */
function discriminatorsIn(type: TypedField): string[] {
  const { item, members = [] } = type.data
  return [discriminator(type) ?? [], ...(item ? [item] : members).map(discriminatorsIn)].flat()
}

/** Whether JSON is, or could be taken for, one of a snapshot's wrappers. */
function isTagged(json: unknown): boolean {
  return getKey(json, '$member') !== undefined || getKey(json, '$invalid') !== undefined
}

/** `union`. */
export function unionData(members: readonly TypedField[]): DataType {
  /** The members that fit input best, and exactly. */
  const exact = (input: unknown) => {
    const fits = members.map((member) => fitOf(member, input))
    const best = Math.max(...fits, 0)
    return members.filter((_, index) => fits[index] === best)
  }
  const holders = (value: Value) => {
    const all = members.filter(
      ({ data }) => data.holds(value) && (data.hasNodes || !(value instanceof TreeNode)),
    )
    // A subclass's instance belongs to its own class, and a custom type claims what no other does.
    const sure = all.filter(({ data }) =>
      data.schema ? data.schema() === (value as StoreNode).schema : data.name !== 'custom',
    )
    return sure.length > 0 ? sure : all
  }
  const mismatch = (input: unknown) => {
    const key = isRecord(input) && members.map(discriminator).find(Boolean)
    return wrongType(data.expected, input, key ? `but its "${key}" names none of them` : undefined)
  }
  const choose = (input: unknown, context: StepContext): TypedField | undefined => {
    const fitting = exact(input)
    if (fitting.length === 1) return fitting[0]
    const keys = fitting.map(discriminator)
    if (keys[0] && keys[1] && getKey(input, keys[0]) == null && !findNode(input)) return undefined
    const tried = fitting.length > 0 ? fitting : members.filter((member) => !member.data.schema)
    const codes = tried.map((member) => {
      const result = runSteps(member, input, context)
      return result instanceof Failure ? result.code : undefined
    })
    return tried[codes.indexOf(undefined)] ?? fitting[0] ?? tried[codes.findIndex((code) => code !== 'type')]
  }
  const memberFor = (input: unknown, current: Value, reading: Reading): TypedField | undefined => {
    if (reading.mode === 'snapshot') return exact(input)[0]
    if (reading.mode === 'value') {
      const fitting = exact(input)
      // A spread copy keeps its store's class, also where another class has the same fields.
      const [own] = current instanceof StoreNode && isCopyOf(input, current) ? holders(current) : []
      return fitting.includes(own) ? own : fitting[0]
    }
    // An edit goes to the store that is there, if it has any of its keys and names no other class.
    const present = reading.merge && current instanceof StoreNode && !findNode(input) && holders(current)[0]
    if (present && fitOf(present, input) > 0.5) return present
    return choose(input, { self: reading.node?.instance, operator: reading.operator, input })
  }

  const data: DataType = {
    name: 'union',
    get expected() {
      return members.map((member) => member.data.expected).join(' or ')
    },
    hasNodes: members.some((member) => member.data.hasNodes),
    members,
    classChoice: {
      dependsOn: (value, first, last) =>
        value instanceof StoreNode
          ? mayDecide(value, first)
          : members.flatMap(discriminatorsIn).includes(last),
    },
    holds: (value) => holders(value).length > 0,
    convert(input, fromCode) {
      const member = choose(input, { self: undefined })
      return member ? member.data.convert(input, fromCode) : mismatch(input)
    },
    delegate: (input, current, reading) => (isTagged(input) ? undefined : memberFor(input, current, reading)),
    read(input, current, reading) {
      const named = reading.mode === 'snapshot' && members[getKey(input, '$member') as number]
      if (named) return named.read(getKey(input, 'value'), current, reading)
      const member = memberFor(input, current, reading)
      if (member) return member.read(input, current, reading)
      return reading.mode === 'value' ? input : report(reading, mismatch(input))
    },
    inspect(value, context) {
      const failures = holders(value).map((member) => member.inspect(value, context))
      return failures.includes(undefined) ? undefined : failures[0]
    },
    snapshot(value, writing, previous) {
      const [member] = holders(value)
      const { node, key } = writing
      const json = member.snapshot!(value, writing, previous)
      const [reader] = exact(json)
      if (reader === member && !isTagged(json)) return json
      // JSON that another member would claim, such as a date beside text, says whose it is.
      if (!(value instanceof TreeNode))
        return writing.snapshot({ $member: members.indexOf(member), value: json }, previous)
      Object.assign(writing, { node, key })
      if (!(value instanceof StoreNode) && reader && reader.data.name !== member.data.name) {
        const message = `this ${member.data.name} would come back from its snapshot as a ${reader.data.name}. Keep one of them in the union`
        writing.abort('wrongClass', message)
      }
      if (!(value instanceof StoreNode) && discriminatorsIn(member).length > 0 && fitOf(member, json) < 0) {
        const message = `a store in this ${member.data.name} would not come back from its snapshot as its class. Leave its literal field as it is`
        writing.abort('wrongClass', message)
      }
      return value instanceof StoreNode
        ? refuseClass(value, reader?.data.schema?.().name ?? 'another type', writing)
        : json
    },
    toJSON(value, writing) {
      const [member] = holders(value)
      return member ? member.toJSON!(value, writing) : writing.json(value)
    },
  }
  return data
}
