import { collectionNodeOf, type Collection } from '../db/api/collection.js'
import { StatekeepError } from '../store/errors.js'
import { KEEP, type Field } from '../store/field.js'
import { construct, nodeOf } from '../store/instance.js'
import { getKey } from '../store/json.js'
import { Reading } from '../store/reading.js'
import type { Schema } from '../store/schema.js'
import type { StoreNode } from '../store/store-node.js'
import { definitionOf, passes } from '../types/step.js'
import { checkPassword, DEFAULT_ROUNDS, roundsOf } from './passwords.js'
import { traitsOf } from '../types/data/data-type.js'

/**
 * Finds a record by the `authIdentity` field that `credentials` has, and checks the `authBy` or
 * `authByPassword` fields that it has. It gives null for an unknown identity and a wrong secret alike.
 */
export function authenticate<T extends object>(collection: Collection<T>, credentials: object): T | null {
  const { schema } = collectionNodeOf(collection)
  const identities = schema.fields.filter((field) => traitsOf(field.type).authIdentity)
  const secrets = schema.fields.filter(
    (field) => traitsOf(field.type).authByPassword || traitsOf(field.type).authBy,
  )
  if (identities.length === 0 || secrets.length === 0) {
    const missing = identities.length === 0 ? 'authIdentity' : 'authBy or authByPassword'
    throw new StatekeepError('declaration', `authenticate: ${schema.name} needs a field with ${missing}`)
  }
  const given = (field: Field) => getKey(credentials, field.name) ?? getKey(credentials, field.jsonName)
  const isGiven = (field: Field) => given(field) != null && given(field) !== ''
  const named = identities
    .filter(isGiven)
    .map((field) => [field.name, { $eq: asStored(schema, field, given(field)) }] as const)
  const offered = secrets.filter(isGiven)
  if (named.length === 0 || offered.length === 0 || named.some(([, { $eq }]) => $eq == null)) return null

  const found = collection
    .find(Object.fromEntries(named) as never)
    .limit(2)
    .exec()
  // An identity that two records share names nobody.
  if (found.length === 1) {
    const node = nodeOf(found[0])
    return offered.every((field) => proves(node, field, given(field))) ? found[0] : null
  }
  // A quick refusal would tell that there is no such account.
  const [anyone] = collection
  const hashed = offered.find(
    (field) => traitsOf(field.type).authByPassword || (anyone && roundsOf(nodeOf(anyone).get(field.index))),
  )
  if (hashed) checkPassword(decoyFor(anyone && nodeOf(anyone).get(hashed.index)), given(hashed))
  return null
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
  return value === KEEP ? (traitsOf(field.type).internal ? input : null) : value
}

function proves(node: StoreNode, field: Field, input: unknown): boolean {
  const { authBy, authByPassword } = traitsOf(field.type)
  const held = node.get(field.index)
  if (authByPassword && !checkPassword(roundsOf(held) ? held : decoyFor(null), input)) return false
  // An empty field proves nothing, unless its check is a chain that never sees it.
  const looksElsewhere = /^(crossFetch|self|input)$/.test(definitionOf(authBy)?.steps[0]?.name ?? '')
  if (held == null && !looksElsewhere) return false
  return !authBy || passes(authBy, held, { self: node.instance, input })
}

/** A hash that no password fits, and that takes as long to check as `like`. */
function decoyFor(like: unknown): string {
  return `$2b$${String(roundsOf(like) ?? DEFAULT_ROUNDS).padStart(2, '0')}$${'.'.repeat(53)}`
}
