import { batched, markedAsGetter, type Method } from './batched-methods.js'
import { Carrier } from './carrier.js'
import { classWarnings } from './class-warnings.js'
import { currentWrite } from './current-write.js'
import { kindOf, StatekeepError } from './errors.js'
import type { Declaration } from './field.js'
import { defineOwnFields, hasPlainProperty, ownFieldsOf } from './own-fields.js'
import { isStoreClass, ownDeclarations, resolveSchema, type AnyClass, type Schema } from './schema.js'
import { StoreNode } from './store-node.js'

/** Keeps the node of an instance in a private field of that instance. */
class NodeField extends Carrier {
  #node: StoreNode

  constructor(instance: object, node: StoreNode) {
    super(instance)
    this.#node = node
  }

  static find(instance: object): StoreNode | undefined {
    return #node in instance ? instance.#node : undefined
  }
}

/** Stores that skipped their constructor, as lodash's copies do. They got the visible fields only. */
export const libraryCopies = new WeakSet<object>()

/** The node of an instance of a store class; it is made on first use. */
export function nodeOf(instance: object): StoreNode {
  const node = NodeField.find(instance)
  if (node) return node
  if (process.env.NODE_ENV !== 'production' && standsInForStore(instance)) {
    classWarnings?.usedThroughStandIn(instance.constructor.name)
  }
  const isEmpty = Object.keys(instance).length === 0
  const attached = attach(instance)
  // Only a class that extends `Store` has a retained instance, and `new` would have attached its instance.
  if (isEmpty && attached.schema.retainedInstance) libraryCopies.add(attached)
  return attached
}

/** Whether an object with no node is a proxy of a store, or inherits from one. */
function standsInForStore(object: object): boolean {
  if (NodeField.find((Object.getPrototypeOf(object) as object | null) ?? object)) return true
  if (Object.keys(object).length === 0 || !isStoreClass(object.constructor)) return false
  const [first] = ownFieldsOf(schemaOf(object.constructor as AnyClass))
  return !!first && Object.getOwnPropertyDescriptor(object, first.field.name)?.get === first.descriptor.get
}

/** Gives an instance its node and its fields. It `isBlank` if no constructor has put anything on it yet. */
export function attach(instance: object, isBlank = false): StoreNode {
  const Class = instance.constructor as AnyClass
  const { constructing } = currentWrite
  const fresh = constructing?.Class === Class
  const schema = fresh ? constructing : schemaOf(Class)
  currentWrite.constructing = undefined
  const node = new StoreNode(instance, schema, fresh)
  new NodeField(instance, node)
  defineOwnFields(instance, schema, isBlank)
  if (fresh) return node
  if (!isStoreClass(Class)) throw notAStore(instance)
  for (const { index, declaration } of schema.fields) {
    if (!declaration?.initializesItself && !declaration?.initializer) node.value(index)
  }
  // Nothing of ours runs after `new`, so a hidden field could otherwise go unnoticed.
  if (schema.verified === undefined) {
    schema.verified = false
    queueMicrotask(() => {
      const error = hiddenFieldError(node)
      if (error) console.error(error)
    })
  }
  return node
}

/** Makes an instance whose defaults wait, because input is about to replace them. Call `finishBuilding` after. */
export function construct(schema: Schema): StoreNode {
  currentWrite.constructing = schema
  try {
    return verified(nodeOf(new schema.Class()))
  } finally {
    currentWrite.constructing = undefined
  }
}

/** Makes the `retainedInstance` of a schema. Only `base` is called, so none of the user's code runs. */
export function retainInstance(schema: Schema, base: object): void {
  schema.retainedInstance = null
  currentWrite.constructing = schema
  schema.retainedInstance = Reflect.construct(base as AnyClass, [], schema.Class)
}

/** The node of a value, if it is a store. */
export function findNode(value: unknown): StoreNode | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  const node = NodeField.find(value)
  if (node) return node
  const isStore = isStoreClass(value.constructor) && value instanceof value.constructor
  return isStore ? attach(value) : undefined
}

/** Whether an object is a library's copy of a store: it has the prototype and the data, but no node. */
export function isForeignCopy(object: object): boolean {
  if (NodeField.find(object)) return false
  const [first] = ownFieldsOf(schemaOf(object.constructor as AnyClass))
  return first !== undefined && Object.hasOwn(object, first.field.name)
}

/** The node of a public function's `store` argument. */
export function requireNode(store: unknown): StoreNode {
  currentWrite.commitStaged?.()
  const node = findNode(store)
  if (!node) throw notAStore(store)
  return verified(node)
}

function notAStore(value: unknown): StatekeepError {
  return new StatekeepError(
    'argument',
    `Expected a store but got ${kindOf(value)}. Its class must extend Store or have @Store`,
  )
}

/** Gives the node back, or throws if a class field hides one of its fields. One instance answers for its class. */
function verified(node: StoreNode): StoreNode {
  if (!node.schema.verified) {
    const error = hiddenFieldError(node)
    if (error) throw error
    node.schema.verified = true
  }
  return node
}

function hiddenFieldError({ schema, instance }: StoreNode): StatekeepError | undefined {
  const field = schema.fields.find(({ name }) => hasPlainProperty(instance, name))
  if (!field) return undefined
  return new StatekeepError(
    'declaration',
    `${schema.name}.${field.name} is hidden by a class field, so it is not observed. Give it a @State decorator and \`accessor\`, mark it \`declare\`, or set useDefineForClassFields to false`,
  )
}

/** The getter and setter of a declared property. */
export function accessorsFor(declaration: Declaration): { get(): unknown; set(value: unknown): void } {
  return {
    get() {
      return nodeOf(this).get(declaration.index)
    },
    set(value) {
      nodeOf(this).set(declaration.index, value)
    },
  }
}

/** The fields and options of a store class. */
export function schemaOf(Class: AnyClass): Schema {
  return resolveSchema(Class, prepareClass)
}

const UNWRAPPED_MEMBERS = ['constructor', 'fromJSON', 'toJSON']

const prepared = new WeakSet<object>()

/** Turns a class's methods into batches and its getters into computeds, and gives its fields accessors. */
export function prepareClass(Class: AnyClass): void {
  const prototype = Class.prototype as object
  if (prepared.has(prototype)) return
  const declarations = ownDeclarations(Class)
  if (isStoreClass(Class)) {
    prepared.add(prototype)
    for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      const isField = declarations.some((each) => each.name === name)
      if (!isField && !UNWRAPPED_MEMBERS.includes(name)) wrapMember(prototype, name, member)
    }
  }
  for (const declaration of declarations) {
    const { name, hasAccessors } = declaration
    if (!hasAccessors)
      Object.defineProperty(prototype, name, { ...accessorsFor(declaration), configurable: true })
    // esbuild makes an `accessor` enumerable, so `for…in` would give away a hidden field.
    else if (Object.hasOwn(prototype, name)) Object.defineProperty(prototype, name, { enumerable: false })
  }
}

/** Makes a method or setter a batch, and a getter a computed. */
function wrapMember(prototype: object, name: string, member: PropertyDescriptor): void {
  // oxlint-disable-next-line typescript/unbound-method
  const { get, set, value } = member as { get?: () => unknown; set?: Method; value?: unknown }
  if (typeof value === 'function' && !('isMobXFlow' in value)) member.value = batched(name, value as Method)
  if (set) member.set = batched(name, set)
  if (get) {
    const compute = process.env.NODE_ENV === 'production' ? get : markedAsGetter(get)
    member.get = function (this: object) {
      const node = NodeField.find(this)
      return node ? node.cachedWhileObserved(compute) : get.call(this)
    }
  }
  Object.defineProperty(prototype, name, member)
}
