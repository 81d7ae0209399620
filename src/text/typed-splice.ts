import { wholeHead, wholeTail } from './emoji.js'
import type { Splice } from './splices.js'

/**
 * The one splice that turns a control's earlier value into its present one. In a run of equal letters
 * several would do, and `caret`, which stands after the edit, tells which one was made.
 */
export function typedSplice(before: string, after: string, caret: number): Splice {
  const shorter = Math.min(before.length, after.length)
  const sharesLast = (count: number) => before.at(-1 - count) === after.at(-1 - count)

  // `head` and `tail` count the characters that stay at the start and at the end.
  let tail = 0
  while (tail < Math.min(shorter, after.length - caret) && sharesLast(tail)) tail++
  let head = 0
  while (head + tail < shorter && before[head] === after[head]) head++
  // A spelling correction changes text far before the caret.
  while (head + tail < shorter && sharesLast(tail)) tail++

  head = wholeHead(before, after, head)
  tail = wholeTail(before, after, tail)
  return { at: head, removed: before.length - tail - head, text: after.slice(head, after.length - tail) }
}
