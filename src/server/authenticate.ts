import { collectionNodeOf, type Collection } from '../db/api/collection.js'
import { StatekeepError } from '../store/errors.js'
import { KEEP, type Field } from '../store/field.js'
import { construct, nodeOf } from '../store/instance.js'
import { getKey } from '../store/json.js'
import { Reading } from '../store/reading.js'
import type { Schema } from '../store/schema.js'
import type { StoreNode } from '../store/store-node.js'
import { definitionOf, passes } from '../types/core/step.js'
import { checkPassword, DEFAULT_ROUNDS, roundsOf } from './passwords.js'
import { traitsOf } from '../types/core/data-type.js'

/** What the user gave for one field. */
interface Credential {
  readonly field: Field
  readonly input: unknown
}

/**
 * Finds a record by the `authIdentity` field that `credentials` has, and checks the `authBy` or
 * `authByPassword` fields that it has. It gives null for an unknown identity and a wrong secret alike.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 * import { authenticate, salt } from 'statekeep/server'
 *
 * class User extends Store.with({
 *   id: types.id,
 *   email: types.str.authIdentity,
 *   password: types.str.pipe(salt()).authByPassword,
 * }) {}
 * class Accounts extends Store.with({ users: collectionOf(User) }) {}
 *
 * const { users } = Accounts.create({ users: [{ email: 'ops@example.com', password: 'open sesame' }] })
 * authenticate(users, { email: 'ops@example.com', password: 'wrong' }) // => null
 * ```
 */
export function authenticate<T extends object>(collection: Collection<T>, credentials: object): T | null {
  const { schema } = collectionNodeOf(collection)
  const fields = authFieldsOf(schema)
  const identities = credentialsFor(fields.identities, credentials)
  const conditions = identities.map(
    ({ field, input }) => [field.name, { $eq: asStored(schema, field, input) }] as const,
  )
  const secrets = credentialsFor(fields.secrets, credentials)
  if (conditions.length === 0 || secrets.length === 0) return null
  if (conditions.some(([, { $eq }]) => $eq == null)) return null

  const found = collection
    .find(Object.fromEntries(conditions) as never)
    .limit(2)
    .exec()
  // An identity that two records share names nobody.
  if (found.length !== 1) {
    const [anyRecord] = collection
    checkDecoy(secrets, anyRecord && nodeOf(anyRecord))
    return null
  }
  const node = nodeOf(found[0])
  return secrets.every((secret) => proves(node, secret)) ? found[0] : null
}

/** The fields that name a record, and those that prove who asks. It throws if either kind is missing. */
function authFieldsOf(schema: Schema): { identities: Field[]; secrets: Field[] } {
  const identities = schema.fields.filter((field) => traitsOf(field.type).authIdentity)
  const secrets = schema.fields.filter(
    (field) => traitsOf(field.type).authByPassword || traitsOf(field.type).authBy,
  )
  if (identities.length === 0 || secrets.length === 0) {
    const missing = identities.length === 0 ? 'authIdentity' : 'authBy or authByPassword'
    throw new StatekeepError('declaration', `authenticate: ${schema.name} needs a field with ${missing}`)
  }
  return { identities, secrets }
}

/** What the user gave for these fields, without the empty ones. */
function credentialsFor(fields: readonly Field[], given: object): Credential[] {
  return fields
    .map((field) => ({ field, input: getKey(given, field.name) ?? getKey(given, field.jsonName) }))
    .filter(({ input }) => input != null && input !== '')
}

/**
 * Takes as long as checking a password of `sample`. A quick refusal would tell that there is no such
 * account.
 */
function checkDecoy(secrets: readonly Credential[], sample: StoreNode | undefined): void {
  const hashed = secrets.find(
    ({ field }) => traitsOf(field.type).authByPassword || roundsOf(sample?.get(field.index)),
  )
  if (hashed) checkPassword(decoyFor(sample?.get(hashed.field.index)), hashed.input)
}

/** What a field would hold for this input, so that `' Ops@Example.com'` finds what `trim.toLower` stored. */
function asStored(schema: Schema, field: Field, input: unknown): unknown {
  if (typeof input !== 'string' && typeof input !== 'number') return null
  const reading = Object.assign(new Reading('json', schema.name), {
    node: construct(schema),
    field,
    checks: false,
  })
  const value = field.type.read(input, undefined, reading)
  if (value !== KEEP) return value
  // An `internal` field takes no input, and yet a record can be looked up by it.
  return traitsOf(field.type).internal ? input : null
}

/** Whether a secret fits what the record holds. */
function proves(node: StoreNode, { field, input }: Credential): boolean {
  const { authBy, authByPassword } = traitsOf(field.type)
  const held = node.get(field.index)
  if (authByPassword && !checkPassword(roundsOf(held) ? held : decoyFor(null), input)) return false
  // An empty field proves nothing, unless its check is a chain that never sees it.
  if (held == null && !definitionOf(authBy)?.steps[0]?.looksElsewhere) return false
  return !authBy || passes(authBy, held, { self: node.instance, input })
}

/** A hash that no password fits, and that takes as long to check as `like`. */
function decoyFor(like: unknown): string {
  return `$2b$${String(roundsOf(like) ?? DEFAULT_ROUNDS).padStart(2, '0')}$${'.'.repeat(53)}`
}
