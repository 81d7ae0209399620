import type { StoreConfig } from './config.js'
import { isPlainObject } from './json.js'
import type { AnyClass } from './schema.js'

/** Development's warnings of declarations and calls that do nothing. Each is given once. */
interface ClassWarnings {
  /** Warns if data was passed to `new`, and no constructor takes it. */
  checkArgument(Class: AnyClass, argument: unknown): void
  /** Warns of unknown keys in a class's own `config`. */
  checkConfig(className: string, config: object): void
  /** Warns that `Store({ … })` was called. */
  calledWithObject(): void
  /** Warns that a field was used on an object that has a store's accessors, but is not that store. */
  usedThroughStandIn(className: string): void
}

/** The keys of `static config`. The type makes sure that none is missing. */
const OPTIONS: Record<keyof StoreConfig, true> = {
  validators: true,
  extra: true,
  keys: true,
  trim: true,
  encoders: true,
  canCreate: true,
  canUpdate: true,
  canDelete: true,
  title: true,
  schemaExtra: true,
  indexes: true,
  lazy: true,
  messages: true,
}

function createWarnings(): ClassWarnings {
  const checked = new WeakSet<AnyClass>()
  let wasCalledWithObject = false
  let wasUsedThroughStandIn = false
  return {
    usedThroughStandIn(className) {
      if (wasUsedThroughStandIn) return
      wasUsedThroughStandIn = true
      console.warn(
        `[statekeep] A ${className} was used through a Proxy or an object that inherits from it. That is another store, with default values. Use the store itself (in Vue, markRaw it), or clone().`,
      )
    },
    checkArgument(Class, argument) {
      if (!isPlainObject(argument) || checked.has(Class)) return
      checked.add(Class)
      if (namesParameter(Class)) return
      console.warn(
        `[statekeep] new ${Class.name}({ … }) ignores its argument. Use ${Class.name}.create({ … }), or fromJSON.`,
      )
    },
    checkConfig(className, config) {
      for (const key of Object.keys(config)) {
        if (Object.hasOwn(OPTIONS, key)) continue
        console.warn(
          `[statekeep] ${className}.config.${key} is not an option, and is ignored. The options are ${Object.keys(OPTIONS).join(', ')}.`,
        )
      }
    },
    calledWithObject() {
      if (wasCalledWithObject) return
      wasCalledWithObject = true
      console.warn(
        '[statekeep] Store({ … }) takes no object. Declare fields with Store.with({ … }), and options in `static config`.',
      )
    },
  }
}

/** Whether a class or one of its bases has a constructor with a named parameter. */
function namesParameter(Class: AnyClass): boolean {
  const Base = Object.getPrototypeOf(Class) as AnyClass
  const isStoreItself = Base === Function.prototype
  if (isStoreItself) return false
  // A parameter with a default does not count in `length`.
  return Class.length > 0 || /\bconstructor\s*\(\s*[^\s.)]/.test(String(Class)) || namesParameter(Base)
}

/** The warnings. They are absent from production builds. */
export const classWarnings = process.env.NODE_ENV === 'production' ? undefined : createWarnings()
