import type { Value } from '../../store/field.js'
import { findNode } from '../../store/instance.js'
import { getKey, isRecord, type Json } from '../../store/json.js'
import { isCopyOf } from '../../store/originals.js'
import type { Reading } from '../../store/reading.js'
import { refuseClass } from '../../store/ref-type.js'
import { StoreNode } from '../../store/store-node.js'
import { TreeNode } from '../../store/tree-node.js'
import type { Writing } from '../../store/writing.js'
import { Failure, runSteps, type StepContext } from '../core/step.js'
import { report } from './codec.js'
import { isTyped, wrongType, type DataType, type TypedField } from '../core/data-type.js'
import { BARE_CLASS_FIT, fitOf } from './union-fit.js'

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
function isWrapper(json: unknown): boolean {
  return getKey(json, '$member') !== undefined || getKey(json, '$invalid') !== undefined
}

type Members = readonly TypedField[]

/** The members that input fits best without conversion. */
function bestFits(members: Members, input: unknown): TypedField[] {
  const fits = members.map((member) => fitOf(member, input))
  const best = Math.max(...fits, 0)
  return members.filter((_, index) => fits[index] === best)
}

/** The members that a held value may belong to. */
function holdersOf(members: Members, value: Value): TypedField[] {
  const all = members.filter(
    ({ data }) => data.holds(value) && (data.hasNodes || !(value instanceof TreeNode)),
  )
  // A subclass's instance belongs to its own class, and a custom type claims what no other does.
  const sure = all.filter(({ data }) =>
    data.schema ? data.schema() === (value as StoreNode).schema : data.name !== 'custom',
  )
  return sure.length > 0 ? sure : all
}

/** The member for new input: the only best fit, or else the first whose steps accept it. */
function chooseMember(members: Members, input: unknown, context: StepContext): TypedField | undefined {
  const fitting = bestFits(members, input)
  if (fitting.length === 1) return fitting[0]
  const [firstKey, secondKey] = fitting.map(discriminator)
  const lacksDiscriminator = firstKey && secondKey && getKey(input, firstKey) == null && !findNode(input)
  if (lacksDiscriminator) return undefined
  const tried = fitting.length > 0 ? fitting : members.filter((member) => !member.data.schema)
  const codes = tried.map((member) => {
    const result = runSteps(member, input, context)
    return result instanceof Failure ? result.code : undefined
  })
  // If none accepts it, one of the right data type gives the most useful issue.
  return tried[codes.indexOf(undefined)] ?? fitting[0] ?? tried[codes.findIndex((code) => code !== 'type')]
}

/** The member that reads this input, in the reading's mode. */
function memberFor(
  members: Members,
  input: unknown,
  current: Value,
  reading: Reading,
): TypedField | undefined {
  if (reading.mode === 'snapshot') return bestFits(members, input)[0]
  if (reading.mode === 'value') {
    const fitting = bestFits(members, input)
    // A spread copy keeps its store's class, also where another class has the same fields.
    const [own] = current instanceof StoreNode && isCopyOf(input, current) ? holdersOf(members, current) : []
    return fitting.includes(own) ? own : fitting[0]
  }
  // An edit goes to the store that is there, if it has any of its keys and names no other class.
  if (reading.merge && current instanceof StoreNode && !findNode(input)) {
    const [present] = holdersOf(members, current)
    if (present && fitOf(present, input) > BARE_CLASS_FIT) return present
  }
  return chooseMember(members, input, { self: reading.node?.instance, operator: reading.operator, input })
}

/** The snapshot of a union's value. It must be read back by the member that wrote it. */
function unionSnapshot(
  members: Members,
  value: Value,
  writing: Writing,
  previous: unknown,
): Json | undefined {
  const [member] = holdersOf(members, value)
  const { node, key } = writing
  const json = member.snapshot(value, writing, previous)
  const [reader] = bestFits(members, json)
  if (reader === member && !isWrapper(json)) return json
  // JSON that another member would claim, such as a date beside text, says whose it is.
  if (!(value instanceof TreeNode)) {
    return writing.snapshot({ $member: members.indexOf(member), value: json }, previous)
  }
  // Writing the value has moved the writing on, and an error must name this place.
  Object.assign(writing, { node, key })
  if (value instanceof StoreNode)
    return refuseClass(value, reader?.data.schema?.().name ?? 'another type', writing)
  if (reader && reader.data.name !== member.data.name) {
    const message = `this ${member.data.name} would come back from its snapshot as a ${reader.data.name}. Keep one of them in the union`
    writing.abort('wrongClass', message)
  }
  if (discriminatorsIn(member).length > 0 && fitOf(member, json) < 0) {
    const message = `a store in this ${member.data.name} would not come back from its snapshot as its class. Leave its literal field as it is`
    writing.abort('wrongClass', message)
  }
  return json
}

function describeMembers(members: Members): string {
  return members.map((member) => member.data.expected).join(' or ')
}

/** The failure of input that no member takes. */
function noMember(members: Members, input: unknown): Failure {
  const key = isRecord(input) && members.map(discriminator).find(Boolean)
  return wrongType(describeMembers(members), input, key ? `but its "${key}" names none of them` : undefined)
}

/** `union`. */
export function unionData(members: Members): DataType {
  return {
    name: 'union',
    get expected() {
      return describeMembers(members)
    },
    hasNodes: members.some((member) => member.data.hasNodes),
    members,
    classChoice: {
      dependsOn: (value, first, last) =>
        value instanceof StoreNode
          ? mayDecide(value, first)
          : members.flatMap(discriminatorsIn).includes(last),
    },
    holds: (value) => holdersOf(members, value).length > 0,
    convert(input, fromCode) {
      const member = chooseMember(members, input, { self: undefined })
      return member ? member.data.convert(input, fromCode) : noMember(members, input)
    },
    delegate: (input, current, reading) =>
      isWrapper(input) ? undefined : memberFor(members, input, current, reading),
    read(input, current, reading) {
      const named = reading.mode === 'snapshot' && members[getKey(input, '$member') as number]
      if (named) return named.read(getKey(input, 'value'), current, reading)
      const member = memberFor(members, input, current, reading)
      if (member) return member.read(input, current, reading)
      return reading.mode === 'value' ? input : report(reading, noMember(members, input))
    },
    inspect(value, context) {
      const failures = holdersOf(members, value).map((member) => member.inspect(value, context))
      return failures.includes(undefined) ? undefined : failures[0]
    },
    // A bound function takes no stack frame of its own, which matters in a deep tree.
    snapshot: unionSnapshot.bind(undefined, members),
    toJSON(value, writing) {
      const [member] = holdersOf(members, value)
      return member ? member.toJSON(value, writing) : writing.json(value)
    },
  }
}
