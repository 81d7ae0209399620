import { randomFraction } from '../types/core/random.js'

/** Yjs clients have 32 bits. */
export const CLIENTS = 2 ** 32

/** Whose an update is: the `writer` is in its key, and the Yjs `client` in the ids of its characters. */
export interface Signature {
  readonly writer: number
  readonly client: number
}

/** The last signature of each document, by its lineage. */
const lastSignatures = new WeakMap<object, Signature>()

/**
 * The signature for one more Y.Doc of a document. Each needs a client of its own, but all share a writer. So many
 * texts have the same keys, which engines parse several times faster than keys that each occur once.
 *
 * No key is used twice in a text: a writer sees all its own updates there, and gives the next a later time.
 */
export function nextSignature(lineage: object): Signature {
  const last = lastSignatures.get(lineage)
  const writer = last?.writer ?? Math.floor(randomFraction() * CLIENTS)
  const signature = { writer, client: last ? (last.client + 1) % CLIENTS : writer }
  lastSignatures.set(lineage, signature)
  return signature
}
