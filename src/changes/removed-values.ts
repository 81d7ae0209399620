// A batch may take a date or a plain object out of the tree, change it in place and put it back.
// By identity those writes cancel out, so the stream keeps what the value contained when it left.

import type { Value } from '../store/field.js'
import { contentsOf, withContent, type Contents } from '../store/held-values.js'
import type { Write } from '../store/write.js'

const removedContents = new WeakMap<Write, Contents>()

/** Notes what the values that a write takes out contain. Call it as the write is recorded. */
export function keepRemoved(write: Write): void {
  let contents: Contents | undefined
  if (write.kind === 'splice') contents = contentsOf(write.node, write.index, write.removed)
  else if (typeof write.before === 'object') contents = contentsOf(write.node, write.key, [write.before])
  if (contents) removedContents.set(write, contents)
}

/** A write with the values that it took out as they were then. Later in its batch they may have changed. */
export function writeAsMade<W extends Write>(write: W): W {
  const contents = removedContents.get(write)
  if (!contents) return write
  const asItWas = (value: Value) => withContent(value, contents.get(value))
  return write.kind === 'slot'
    ? { ...write, before: asItWas(write.before) }
    : { ...write, removed: write.removed.map(asItWas) }
}
