const identities = new WeakMap<object, number>()
let lastIdentity = 0

/** A number that stands for an object or function. */
export function identityOf(value: object): number {
  if (!identities.has(value)) identities.set(value, ++lastIdentity)
  return identities.get(value)!
}
