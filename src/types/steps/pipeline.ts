// Steps for a chain that is an argument of another step, such as `types.self.field('name')`.
import { StatekeepError } from '../../store/errors.js'
import { findNode, nodeOf, schemaOf } from '../../store/instance.js'
import { entriesOf } from '../../store/map-view.js'
import { resolveClass } from '../../store/schema.js'
import { isSequence, elementsOf } from '../core/characters.js'
import { links } from '../core/links.js'
import { PRINTABLE, randomFraction, randomText } from '../core/random.js'
import { evaluate, Failure, type Argument, type StepContext } from '../core/step.js'
import { checker, isAnything, transformer, type Addition, type Modifiers } from './define.js'

/** A step whose result comes from the context, so that it runs on null too. */
function source(transform: (value: unknown, context: StepContext) => unknown, more?: Addition): Addition {
  return { dynamic: true, takesNull: true, transform, ...more }
}

/** A step that replaces any value with a random one. */
function random(make: (a: number, b: number) => unknown) {
  return (a: Argument, b?: Argument) =>
    source(
      (value, context) => make(evaluate(a, value, context) as number, evaluate(b, value, context) as number),
      { generates: true },
    )
}

/** Reads a field of a store, or a key of an object or a map. It throws for a field that a store lacks. */
export function valueAt(holder: unknown, key: string | number): unknown {
  if (holder == null) return null
  const node = findNode(holder)
  if (node && !(key in node.instance)) {
    throw new StatekeepError('argument', `${node.className} has no field "${key}"`)
  }
  const map = holder as Map<unknown, unknown>
  const isMap = !node && typeof map.get === 'function' && entriesOf(holder)
  const value = isMap ? map.get(key) : (holder as Record<string, unknown>)[key]
  return value ?? null
}

/** The id of a record or of an object that stands for one. A primitive is an id itself. */
function idOf(value: unknown): unknown {
  const node = findNode(value)
  if (node?.schema.primary) return node.id
  return typeof value === 'object' ? (value as { id?: unknown } | null)?.id : value
}

/** Whether two values stand for one record: the same object, or the same id. */
function isSameRecord(a: unknown, b: unknown): boolean {
  const first = findNode(a)
  const second = findNode(b)
  if (first && second && !(a instanceof second.schema.Class || b instanceof first.schema.Class)) return false
  const id = idOf(a) as string | undefined
  const otherId = idOf(b) as string | undefined
  if (a == null) return false
  if (a === b) return true
  return id != null && otherId != null && typeof id !== 'object' && String(id) === String(otherId)
}

/** The steps of pipelines. */
export function pipelineSteps(): Modifiers {
  const elsewhere = { looksElsewhere: true }
  const is = checker(isSameRecord, 'must be the expected record')
  return {
    is,
    isSelf: is((_value: unknown, { self }: StepContext) => self),
    instanceOf: (ref: object) =>
      checker((value) => {
        // An arrow function has no prototype, and stands for the class that it returns.
        const Class = ('prototype' in ref ? ref : (ref as () => unknown)()) as new () => unknown
        return (value as unknown) instanceof Class
      }, 'must be an instance of the expected class')(),

    self: source((_value, context) => context.self, elsewhere),
    input: source((_value, context) => context.input, elsewhere),
    operator: source((_value, context) => context.operator),
    field: transformer(isAnything, valueAt),
    at: transformer(isAnything, (value, key: number) =>
      isSequence(value) ? elementsOf(value).at(key) : valueAt(value, key),
    ),
    assign: (name: string, argument: Argument) => ({
      dynamic: true,
      transform(store, context) {
        const value = evaluate(argument, store, context)
        if (value instanceof Failure) return value
        // Reading the field first refuses a name that the store does not have.
        valueAt(store, name)
        return Object.assign(store as object, { [name]: value })
      },
    }),
    crossFetch: (Class: unknown, key: string, ownKey = key) =>
      source((_value, { self }) => {
        const value = valueAt(self, ownKey)
        return value === null
          ? null
          : links().findRecord(nodeOf(self as object), schemaOf(resolveClass(Class)), key, value)
      }, elsewhere),
    randomString: random((length) => randomText(length, PRINTABLE)),
    randomDigits: random((length) => randomText(length, '0123456789')),
    randomInt: random(
      (min, max) => Math.ceil(min) + Math.floor(randomFraction() * (Math.floor(max) - Math.ceil(min) + 1)),
    ),
    randomFloat: random((min, max) => min + randomFraction() * (max - min)),
  }
}
