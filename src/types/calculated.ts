import { StatekeepError } from '../store/errors.js'
import { KEEP, type FieldType, type Value } from '../store/field.js'
import { findNode, nodeOf } from '../store/instance.js'
import { equalPlain } from '../store/json.js'
import { entriesOf } from '../store/map-view.js'
import type { Reading } from '../store/reading.js'
import type { StoreNode } from '../store/store-node.js'
import { placeOf } from '../store/tree-node.js'
import type { Writing } from '../store/writing.js'
import { convertValue } from './convert.js'
import { report } from './data/codec.js'
import { unwrapSet } from './data/containers.js'
import type { TypedField } from './core/data-type.js'
import { contextOf } from './read-steps.js'
import { evaluate, Failure, type Argument } from './core/step.js'
import { fieldMark, mark, type Modifiers } from './steps/define.js'

/** The modifiers of a calculated field. */
export function calculatedModifiers(): Modifiers {
  return {
    getter: (getter: Argument) => fieldMark({ getter, valueWrappers: [calculated] }),
    setter: (setter: Argument) => mark({ setter }),
  }
}

/** The JSON of a calculated value, whose lists and maps are plain ones outside the tree. */
function calculatedJson(type: TypedField, value: unknown, writing: Writing): unknown {
  const { item } = type.data
  const items = unwrapSet(value)
  const entries = item && entriesOf(items)
  if (item && Array.isArray(items)) return items.map((each) => calculatedJson(item, each, writing))
  if (entries)
    return Object.fromEntries(
      Array.from(entries, ([key, each]) => [key, calculatedJson(item, each, writing)]),
    )
  return type.toJSON(findNode(value) ?? value, writing)
}

/** Checks the fields that a setter has written, each at its own path. `before` is what the store held until then. */
function checkWrittenFields(node: StoreNode, before: readonly Value[], reading: Reading): void {
  const { path, mode } = reading
  const last = path.length - 1
  const ownName = path[last]
  for (const { index, name, jsonName, type } of node.schema.fields) {
    path[last] = mode === 'json' ? jsonName : name
    const written = node.values[index]
    if (written !== before[index] && written != null) type.check?.(written, reading)
  }
  path[last] = ownName
}

/** Makes a field with a `getter` of a stored one. It holds nothing itself. */
function calculated(type: TypedField): Partial<TypedField> | undefined {
  const { getter, setter, link } = type.traits
  if (!getter || link) return undefined
  // The copy keeps the members that are about to be replaced.
  const stored = { ...type }
  function compute(this: object): unknown {
    const value = evaluate(getter, this, { self: this })
    return value instanceof Failure ? null : (value ?? null)
  }
  const get = (node: StoreNode) => node.cachedWhileObserved(compute)

  const read: FieldType['read'] = (input, _current, reading) => {
    const { node, mode } = reading
    if (mode !== 'json' && mode !== 'input') return null
    // What `toJSON` wrote may come back, and so may a value that is only repeated.
    const isIgnored = input === undefined || (mode === 'json' && !setter)
    if (isIgnored || equalPlain(convertValue(stored, input), get(node))) return null
    if (!setter) return reading.fail('forbidden', 'is calculated, and has no setter')
    const value = stored.data.hasNodes ? input : stored.read(input, undefined, reading)
    if (value === KEEP) return KEEP
    const before = node.values.slice()
    const failure = evaluate(setter, value, contextOf(reading, value))
    if (failure instanceof Failure) return report(reading, failure)
    if (reading.checks) checkWrittenFields(node, before, reading)
    return null
  }

  return {
    leaf: false,
    late: true,
    transient: true,
    dynamic: true,
    get,
    read,
    check: undefined,
    set(node, field, input) {
      if (!setter) {
        throw new StatekeepError(
          'forbidden',
          `${placeOf(node, [field.name])} is calculated. Give it a setter to assign it`,
        )
      }
      evaluate(setter, input, { self: node.instance, input })
    },
    inspect: (_value, context) => stored.inspect(get(nodeOf(context.self as object)), context),
    toJSON: (_value, writing) => calculatedJson(stored, get(writing.node as StoreNode), writing),
  }
}
