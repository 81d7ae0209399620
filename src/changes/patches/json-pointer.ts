/** One operation of RFC 6902. */
export type Patch =
  | { readonly op: 'add' | 'replace' | 'test'; readonly path: string; readonly value: unknown }
  | { readonly op: 'remove'; readonly path: string }
  | { readonly op: 'move' | 'copy'; readonly path: string; readonly from: string }

/** Adds a step to an RFC 6901 pointer. */
export function pointerTo(parent: string, step: string | number): string {
  return `${parent}/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`
}

/** A pointer starts with a slash unless it is empty, and has `~` only in `~0` and `~1`. */
const MALFORMED = /^[^/]|~(?![01])/

/** The steps of a pointer; undefined if it is not one. */
export function stepsOf(pointer: unknown): string[] | undefined {
  if (typeof pointer !== 'string' || MALFORMED.test(pointer)) return undefined
  return pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}
