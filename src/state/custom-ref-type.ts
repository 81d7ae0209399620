import { kindOf } from '../store/errors.js'
import type { FieldType, Value } from '../store/field.js'
import { findNode, schemaOf } from '../store/instance.js'
import { equalPlain, getKey, isRecord } from '../store/json.js'
import { isCopyOf } from '../store/originals.js'
import type { Reading } from '../store/reading.js'
import { readStore } from '../store/read-store.js'
import { givenStore, readRef, refuseClass } from '../store/ref-type.js'
import { resolveClass, type Schema } from '../store/schema.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { lenientWriting } from '../store/writing.js'

/** Chooses a class, or makes an instance, for a JSON object. A falsy answer gives null. */
export type GetType = (json: object, owner: object | undefined) => unknown

/** Calls the user's `getType`, and keeps track of which keys of the JSON it decides by. */
class ClassChooser {
  /** Every class that `getType` has chosen so far. */
  readonly classes = new Set<Schema>()
  /** Every key that `getType` has looked at so far. The empty name stands for those that no field claims. */
  private readonly decidingKeys = new Set([''])
  /** Whether `getType` has listed the keys, so that any of them may decide. */
  private listsKeys = false

  constructor(private readonly getType: GetType) {}

  /** The answer of `getType`. The keys that it looks at are added to `asked`. */
  choose(json: object, owner: object | undefined, asked: string[] = []): unknown {
    const { getType } = this
    const watched = noteKeys(json, asked, () => {
      this.listsKeys = true
    })
    try {
      const answer = getType(watched, owner)
      if (answer) this.classes.add(schemaOfAnswer(answer))
      return answer
    } finally {
      for (const key of asked) this.decidingKeys.add(key)
    }
  }

  /** The class that JSON is read as in this owner, if any. */
  schemaFor(json: object, owner: object | undefined): Schema | undefined {
    const answer = this.choose(json, owner)
    return answer ? schemaOfAnswer(answer) : undefined
  }

  /** Whether a change of this key may change the class. */
  dependsOn(key: string): boolean {
    return this.listsKeys || this.decidingKeys.has(key)
  }
}

function schemaOfAnswer(answer: unknown): Schema {
  return findNode(answer)?.schema ?? schemaOf(resolveClass(answer))
}

/** A nested store whose class depends on its JSON. */
export function customRefType(getType: GetType): FieldType {
  const chooser = new ClassChooser(getType)
  const inOwner = (json: object, owner: StoreNode): Schema | undefined => {
    try {
      return chooser.schemaFor(json, owner.instance)
    } catch {
      // Loading sets such a value aside, and reports it.
      return undefined
    }
  }
  return {
    classChoice: {
      dependsOn: (_value, first) => chooser.dependsOn(first),
      inOwner: getType.length > 1 ? inOwner : undefined,
      chooser,
    },
    read: customRefReader(chooser),
    snapshot(value, writing) {
      const { node, key } = writing
      const json = writing.snapshot(value)
      if (!(value instanceof StoreNode)) return json
      const schema = chooser.schemaFor(json as object, ownerOf(node)?.instance)
      if (schema !== value.schema)
        refuseClass(value, schema?.name ?? 'null', Object.assign(writing, { node, key }))
      return json
    },
  }
}

function customRefReader(chooser: ClassChooser): FieldType['read'] {
  return (input, current, reading) => {
    if (input == null) return null
    const given = givenStore(input, reading)
    if (given) return given
    if (!isRecord(input)) return reading.fail('type', `must be an object, not ${kindOf(input)}`)

    // The store keeps the keys that decided its class, so that its snapshot decides the same way.
    const asked: string[] = []
    const isCopy = reading.mode === 'value' && current instanceof StoreNode && isCopyOf(input, current)
    const answer = chooser.choose(isCopy ? jsonOfCopy(input, current) : input, reading.node?.instance, asked)
    if (!answer) return null
    const made = findNode(answer)
    if (!made) return readRef(schemaOfAnswer(answer), input, current, reading, asked)

    const keepsCurrent = isCopy
      ? made.schema === current.schema
      : decidesAlike(current, made, input, asked, reading)
    if (keepsCurrent) return readRef(made.schema, input, current, reading, asked)
    // What its constructor gave it counts as its defaults.
    made.fresh = !made.parent
    readStore(made, input, reading, asked)
    made.fresh = false
    return made
  }
}

/** A spread copy of a store lacks the deciding keys that are no fields, and has the others under their property names. */
function jsonOfCopy(copy: Record<string, unknown>, { values, schema }: StoreNode): object {
  return { ...(values[schema.rest.index] as object | undefined), ...copy, ...aliasedKeys(copy, schema) }
}

/** Whether the present store can stand in for the one that `getType` made: its class and deciding keys are the same. */
function decidesAlike(
  current: Value,
  made: StoreNode,
  input: Record<string, unknown>,
  asked: string[],
  reading: Reading,
): boolean {
  if (!(current instanceof StoreNode) || current.schema !== made.schema) return false
  const before = current.snapshot(lenientWriting())
  return (
    !!before && reading.mode !== 'value' && asked.every((key) => equalPlain(getKey(before, key), input[key]))
  )
}

/** The values that an object has under the property names of aliased fields, by their JSON names. */
function aliasedKeys(input: Record<string, unknown>, { fields }: Schema): object {
  const aliased = fields.filter(({ name, jsonName }) => name !== jsonName && Object.hasOwn(input, name))
  return Object.fromEntries(aliased.map(({ name, jsonName }) => [jsonName, input[name]]))
}

/** A proxy of the input that adds each key that is looked at to `asked`. */
function noteKeys(input: object, asked: string[], onListing: () => void): object {
  const note =
    <Result>(trap: (target: object, key: string | symbol) => Result) =>
    (target: object, key: string | symbol) => {
      if (typeof key === 'string') asked.push(key)
      return trap(target, key)
    }
  return new Proxy(input, {
    get: note(Reflect.get),
    has: note(Reflect.has),
    getOwnPropertyDescriptor: note(Reflect.getOwnPropertyDescriptor),
    ownKeys(target) {
      onListing()
      return Reflect.ownKeys(target)
    },
  })
}
