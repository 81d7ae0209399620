import { quietly } from '../store/batch.js'
import { isPermitted } from '../store/class-rules.js'
import type { Operator, OperatorOptions } from '../store/config.js'
import { currentWrite } from '../store/current-write.js'
import { editReading } from '../store/edit-reading.js'
import { StatekeepError } from '../store/errors.js'
import type { FieldName, PartialInput } from '../store/infer.js'
import { requireNode } from '../store/instance.js'
import { readStore } from '../store/read-store.js'
import { editUnderRulesAbove, refusalAbove } from '../store/rules-above.js'
import type { StoreNode } from '../store/store-node.js'
import { requireObject } from '../store/load-store.js'
import { Writing } from '../store/writing.js'
import { writeRefusal } from './access.js'
import { isTyped } from './core/data-type.js'
import { evaluate } from './core/step.js'

// Inferring through a mapped type lets a method pass `this`, whose own type TypeScript leaves open.
type Members<T> = { [K in keyof T]: T[K] } & object

/** `assign` on a node. Without `checks`, a value that only breaks a constraint is written, as a form needs. */
export function assignNode(
  node: StoreNode,
  partial: unknown,
  operator?: Operator | null,
  checks = true,
): void {
  const edit = () => {
    const reading = Object.assign(editReading(node.className), { operator, checks })
    const outer = currentWrite.isAssigning
    currentWrite.isAssigning = true
    try {
      readStore(node, requireObject(partial, node.className), reading)
      reading.finish()
    } finally {
      currentWrite.isAssigning = outer
    }
  }
  quietly(() => editUnderRulesAbove(node, operator, edit))
}

/**
 * A user's edit, all or nothing: transformers run, the given fields are checked, write rules hold, and nested
 * objects are merged.
 *
 * @example
 * ```ts
 * import { assign, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str.trim.required }) {}
 * const todo = Todo.create({ title: 'Milk' })
 * assign(todo, { title: ' Bread ' })
 * todo.title // => 'Bread'
 * ```
 */
export function assign<T>(
  store: Members<T>,
  partial: NoInfer<PartialInput<T>>,
  options?: OperatorOptions,
): void {
  assignNode(requireNode(store), partial, options?.operator)
}

/** A ticket of the upload that was started last for each field. A slower, earlier one must not overwrite it. */
const latestUploads = new WeakMap<StoreNode, Map<string, object>>()

/**
 * Runs a field's `uploader` on a file and assigns its answer. Resolves to what the field then holds.
 *
 * @example
 * ```ts
 * import { Store, types, upload } from 'statekeep'
 *
 * async function send(file: Blob): Promise<string> {
 *   const response = await fetch('/photos', { method: 'POST', body: file })
 *   return response.text()
 * }
 * class User extends Store.with({ photoUrl: types.str.uploader(send) }) {}
 * await upload(User.create({}), 'photoUrl', new Blob())
 * ```
 */
export async function upload<T, Name extends FieldName<T>>(
  store: Members<T>,
  name: Name,
  file: unknown,
  options?: OperatorOptions,
): Promise<T[Name & keyof T]> {
  const node = requireNode(store)
  const field = node.schema.byName.get(name)
  const uploader = field && isTyped(field.type) && field.type.traits.uploader
  const place = `${node.className}.${name}`
  if (!uploader)
    throw new StatekeepError('argument', `${place} has no uploader. Add .uploader(fn) to its type`)
  // Nothing is sent for a user who could not store the result.
  const operator = options?.operator
  const before = new Writing().snapshotAt(node, field.index, node.value(field.index))
  const ownRefusal = isPermitted(node, 'canUpdate', operator)
    ? writeRefusal(node, field, { before, after: '\0pending', creating: false, operator })
    : 'may not be written by this operator'
  const refusal = ownRefusal ?? (field.type.transient ? undefined : refusalAbove(node, operator))
  if (refusal) throw new StatekeepError('forbidden', `${place}: ${refusal}`)

  const ticket = {}
  const tickets = latestUploads.get(node) ?? new Map<string, object>()
  tickets.set(name, ticket)
  latestUploads.set(node, tickets)
  const answer: unknown = await evaluate(uploader, file, { self: store, operator, input: file })
  if (tickets.get(name) === ticket) assignNode(node, { [name]: answer ?? null }, operator)
  return store[name as keyof T] as T[Name & keyof T]
}
