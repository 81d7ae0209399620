import { StatekeepError } from './errors.js'

/** Throws if something that the library's own code relies on is not so. `what` says what should hold. */
export function invariant(condition: unknown, what: string): asserts condition {
  if (!condition) throw new StatekeepError('internal', `Statekeep has a bug: expected ${what}`)
}

/** Gives a value that must be there. `what` names it for the error. */
export function defined<T>(value: T | null | undefined, what: string): T {
  invariant(value !== undefined && value !== null, what)
  return value
}
