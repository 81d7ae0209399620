import { StatekeepError } from '../store/errors.js'
import type { Declaration, FieldSource } from '../store/field.js'
import { accessorsFor, nodeOf } from '../store/instance.js'
import { defined } from '../store/invariant.js'
import { hasPlainProperty, restoreField } from '../store/own-fields.js'
import { declare } from '../store/schema.js'

/** A decorator for an `accessor` or a plain field, in the standard form or the legacy one. */
export interface FieldDecorator {
  <This, V>(
    target: ClassAccessorDecoratorTarget<This, V>,
    context: ClassAccessorDecoratorContext<This, V>,
  ): ClassAccessorDecoratorResult<This, V>
  <This, V>(target: undefined, context: ClassFieldDecoratorContext<This, V>): void
  (prototype: object, name: string, descriptor?: PropertyDescriptor): void
}

type Context = ClassAccessorDecoratorContext<object> | ClassFieldDecoratorContext<object>
type LegacyDescriptor = { get?: () => unknown; initializer?: () => unknown }

/** The arguments that a compiler passes to a decorator. */
export type DecoratorArgs = [target: object, context: Context | string, descriptor?: LegacyDescriptor]

/** Finds the declaration of the property being decorated. */
export function declarationFor([target, context]: DecoratorArgs): Declaration {
  const legacy = typeof context !== 'object'
  const name = legacy ? context : context.name
  const isInstanceField = legacy
    ? typeof target !== 'function'
    : ['accessor', 'field'].includes(context.kind) && !context.static && !context.private
  const holder = legacy ? target : context.metadata
  if (!isInstanceField || typeof name !== 'string' || !holder) {
    const need = holder ? 'a public instance field' : 'decorator metadata: update the compiler'
    throw new StatekeepError('declaration', `@State on ${String(name)} needs ${need}`)
  }
  return declare(holder, name)
}

/** Declares the decorated property as a field. */
export function decorate(source: FieldSource, args: DecoratorArgs): object {
  const [, context, descriptor] = args
  const declaration = declarationFor(args)
  const accessors = accessorsFor(declaration)
  declaration.source = source

  if (typeof context !== 'object') {
    // Babel hands over the initializer; for an `accessor`, the old getter still reads its result.
    declaration.initializer = descriptor?.initializer ?? descriptor?.get
    declaration.hasAccessors = true
    return { ...accessors, configurable: true }
  }

  declaration.initializesItself = true
  if (context.kind !== 'accessor') return decorateField(declaration, context)
  declaration.hasAccessors = true
  function init(this: object, initial: unknown): undefined {
    initialize(declaration, this, initial)
  }
  return { ...accessors, init: storingBy(() => {}, init) }
}

/** Standard decorators on a plain field, which the class defines on each instance. Gives the field's initializer. */
function decorateField(declaration: Declaration, context: ClassFieldDecoratorContext<object>): object {
  context.addInitializer(function () {
    // The field was just defined on the instance, as a plain property in the place of the accessors.
    const instance = this as Record<string, unknown>
    if (!hasPlainProperty(instance, declaration.name)) return
    const initial = instance[declaration.name]
    restoreField(instance, nodeOf(instance).schema, declaration.name)
    initialize(declaration, instance, initial)
  })
  return storingBy(
    (instance, _name, initial) => initialize(declaration, instance, initial),
    (initial) => initial,
  )
}

/** Gives a field of a new instance the result of its initializer. */
function initialize(declaration: Declaration, instance: object, initial: unknown): void {
  const node = nodeOf(instance)
  const { fields, byName } = node.schema
  let { index } = declaration
  if (fields[index]?.declaration !== declaration) {
    // esbuild gives all the classes that one loop declares the initializers of the last, so this goes by name.
    const field = defined(byName.get(declaration.name), 'a field for each decorator')
    // A subclass that declares the field again also replaces its initializer.
    for (let each = field.declaration; each; each = each.replaces) {
      if (each === declaration) return
    }
    index = field.index
  }
  if (initial !== undefined) node.initialize(index, initial)
  // Reading the slot fills it with the field's default.
  else if (!node.fresh) node.value(index)
}

/** Marks an initializer with what `statekeep/vite` calls in place of storing its result on the instance. */
function storingBy(
  store: (instance: object, name: string, initial: unknown) => void,
  initializer: (this: object, initial: unknown) => unknown,
): object {
  return Object.assign(initializer, { '~store': store })
}
