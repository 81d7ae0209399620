import { kindOf } from '../store/errors.js'
import type { FieldType } from '../store/field.js'
import { findNode, schemaOf } from '../store/instance.js'
import { equalPlain, getKey, isRecord } from '../store/json.js'
import { isCopyOf } from '../store/originals.js'
import { readStore } from '../store/read-store.js'
import { givenStore, readRef, refuseClass } from '../store/ref-type.js'
import { resolveClass, type Schema } from '../store/schema.js'
import { ownerOf, StoreNode } from '../store/store-node.js'
import { Writing } from '../store/writing.js'

/** Chooses a class, or makes an instance, for a JSON object. A falsy answer gives null. */
export type GetType = (json: object, owner: object | undefined) => unknown

/** A nested store whose class depends on its JSON. */
export function customRefType(getType: GetType): FieldType {
  const schemaFor = (answer: unknown): Schema => findNode(answer)?.schema ?? schemaOf(resolveClass(answer))
  /** Every key that `getType` has looked at so far. The empty name stands for those that no field claims. */
  const deciding = new Set([''])
  let listsKeys = false
  const choose = (json: object, owner: object | undefined, asked: string[] = []): unknown => {
    try {
      return getType(
        noteKeys(json, asked, () => (listsKeys = true)),
        owner,
      )
    } finally {
      for (const key of asked) deciding.add(key)
    }
  }
  const inOwner = (json: object, owner: StoreNode): Schema | undefined => {
    try {
      const answer = choose(json, owner.instance)
      return answer ? schemaFor(answer) : undefined
    } catch {
      // Loading sets such a value aside, and reports it.
      return undefined
    }
  }
  return {
    classChoice: {
      dependsOn: (_value, first) => listsKeys || deciding.has(first),
      inOwner: getType.length > 1 ? inOwner : undefined,
    },

    read(input, current, reading) {
      if (input == null) return null
      const given = givenStore(input, reading)
      if (given) return given
      if (!isRecord(input)) return reading.fail('type', `must be an object, not ${kindOf(input)}`)

      // The store keeps the keys that decided its class, so that its snapshot decides the same way.
      const asked: string[] = []
      const original = reading.mode === 'value' && current instanceof StoreNode && isCopyOf(input, current)
      // A spread copy lacks the deciding keys that are no fields, and has the others under their property names.
      const json = original
        ? {
            ...(current.values[current.schema.rest.index] as object | undefined),
            ...input,
            ...aliasedKeys(input, current.schema),
          }
        : input
      const answer = choose(json, reading.node?.instance, asked)
      if (!answer) return null
      const made = findNode(answer)
      if (original && made?.schema === current.schema)
        return readRef(made.schema, input, current, reading, asked)
      if (!made) return readRef(schemaFor(answer), input, current, reading, asked)

      const before =
        current instanceof StoreNode &&
        current.schema === made.schema &&
        current.snapshot(new Writing({}, () => {}))
      if (
        before &&
        reading.mode !== 'value' &&
        asked.every((key) => equalPlain(getKey(before, key), input[key]))
      ) {
        return readRef(made.schema, input, current, reading, asked)
      }
      // What its constructor gave it counts as its defaults.
      made.fresh = !made.parent
      readStore(made, input, reading, asked)
      made.fresh = false
      return made
    },

    snapshot(value, writing) {
      const { node, key } = writing
      const json = writing.snapshot(value)
      if (value instanceof StoreNode) {
        const answer = choose(json as object, ownerOf(node)?.instance)
        const schema = answer ? schemaFor(answer) : undefined
        if (schema !== value.schema)
          refuseClass(value, schema?.name ?? 'null', Object.assign(writing, { node, key }))
      }
      return json
    },
  }
}

/** The values that an object has under the property names of aliased fields, by their JSON names. */
function aliasedKeys(input: Record<string, unknown>, { fields }: Schema): object {
  const aliased = fields.filter(({ name, jsonName }) => name !== jsonName && Object.hasOwn(input, name))
  return Object.fromEntries(aliased.map(({ name, jsonName }) => [jsonName, input[name]]))
}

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
