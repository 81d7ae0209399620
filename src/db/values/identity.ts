const identities = new WeakMap<object, number>()
let lastIdentity = 0

/** A number that stands for an object or function. */
export function serialNumberOf(value: object): number {
  let identity = identities.get(value)
  if (identity === undefined) {
    lastIdentity++
    identity = lastIdentity
    identities.set(value, identity)
  }
  return identity
}
