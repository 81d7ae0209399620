// An assignment gives only the new string. This file finds the splices that it amounts to.

import { CHARACTERS, splitsEmoji, wholeHead, wholeTail } from './emoji.js'
import type { Splice } from './splices.js'

/** A range of the old text, and what takes its place. */
interface Hunk {
  readonly start: number
  readonly end: number
  readonly text: string
}

/** Comparing slices of this length is much faster than comparing characters. */
const BLOCK = 256
/** The search gives up past this many inserted and deleted tokens, since its cost grows with their square. */
const MOST_EDITS = 600
/** Characters, then words, then lines. A coarser one is tried when the finer has too many edits. */
const TOKENS = [CHARACTERS, /\S+\s*|\s+/gu, /[^\n]*\n|[^\n]+/gu]

/** The splices that turn one text into another. None begins or ends inside an emoji. */
export function diffText(before: string, after: string): Splice[] {
  let shift = 0
  return hunksBetween(before, after).map(({ start, end, text }) => {
    const splice = { at: start + shift, removed: end - start, text }
    shift += text.length - splice.removed
    return splice
  })
}

/** The splices that make in `theirs` the edits from `base` to `mine`. They spare all that the other side inserted. */
export function rebaseEdits(base: string, mine: string, theirs: string): Splice[] {
  const others = hunksBetween(base, theirs)
  const splices: Splice[] = []
  let next = 0
  // `done` is a position in `base`, and `at` the same place in the text that the splices so far have made.
  let done = 0
  let at = 0
  // Moves on to a position of `base`, past the other side's hunks. With `deletes`, it takes out what they left.
  const pass = (target: number, deletes: boolean) => {
    while (true) {
      const other = others.at(next)
      const end = Math.min(other?.start ?? target, target)
      const kept = Math.max(end - done, 0)
      if (deletes && kept > 0) splices.push({ at, removed: kept, text: '' })
      else at += kept
      done = Math.max(done, end)
      if (!other || other.start > target) return
      at += other.text.length
      done = other.end
      next++
    }
  }
  for (const { start, end, text } of hunksBetween(base, mine)) {
    pass(start, false)
    if (text) splices.push({ at, removed: 0, text })
    at += text.length
    pass(end, true)
  }
  return splices
}

function hunksBetween(before: string, after: string): Hunk[] {
  if (before === after) return []
  const whole = trimmed(before, { start: 0, end: before.length, text: after })
  if (whole.start === whole.end || !whole.text) return [atWordStart(before, whole)]
  const old = before.slice(whole.start, whole.end)
  for (const pattern of TOKENS) {
    const hunks = fewestEdits(old.match(pattern) ?? [], whole.text.match(pattern) ?? [], whole.start)
    if (hunks) return withoutChanceMatches(before, hunks).map((hunk) => trimmed(before, hunk))
  }
  return [whole]
}

/** A hunk without the ends that it leaves as they are. */
function trimmed(before: string, { start, end, text }: Hunk): Hunk {
  const old = before.slice(start, end)
  const most = Math.min(old.length, text.length)
  let head = 0
  while (head + BLOCK <= most && old.slice(head, head + BLOCK) === text.slice(head, head + BLOCK))
    head += BLOCK
  while (head < most && old[head] === text[head]) head++
  head = wholeHead(old, text, head)

  const blockBefore = (each: string, tail: number) =>
    each.slice(each.length - tail - BLOCK, each.length - tail)
  let tail = 0
  while (head + tail + BLOCK <= most && blockBefore(old, tail) === blockBefore(text, tail)) tail += BLOCK
  while (head + tail < most && old[old.length - 1 - tail] === text[text.length - 1 - tail]) tail++
  tail = wholeTail(old, text, tail)
  return { start: start + head, end: end - tail, text: text.slice(head, text.length - tail) }
}

/** Taking "two " out of "one two three" equals taking "wo t" out. This prefers the first, and so for insertions. */
function atWordStart(before: string, hunk: Hunk): Hunk {
  const changed = hunk.text || before.slice(hunk.start, hunk.end)
  for (let shift = 0; shift < changed.length; shift++) {
    const start = hunk.start - shift
    if (start === 0 || /\s/.test(before[start - 1])) {
      if (splitsEmoji(changed, changed.length - shift)) break
      const text = hunk.text && before.slice(start, hunk.start) + changed.slice(0, changed.length - shift)
      return { start, end: hunk.end - shift, text }
    }
    if (before[start - 1] !== changed[changed.length - 1 - shift]) break
  }
  return hunk
}

/** Myers' algorithm. `offset` is where the old tokens start in their text. */
function fewestEdits(old: readonly string[], next: readonly string[], offset: number): Hunk[] | undefined {
  if (Math.abs(old.length - next.length) > MOST_EDITS) return undefined
  // `rounds[edits][inserts]` is how far into `old` one gets with that many edits, of which so many insert.
  const rounds: Int32Array[] = []
  for (let edits = 0; edits <= MOST_EDITS; edits++) {
    const round = new Int32Array(edits + 1)
    for (let inserts = 0; inserts <= edits; inserts++) {
      // `next` is ahead of `old` by the inserts less the deletes.
      const lead = 2 * inserts - edits
      let at = edits === 0 ? 0 : lastEdit(rounds[edits - 1], inserts).end
      while (at < old.length && old[at] === next[at + lead]) at++
      round[inserts] = at
      if (at === old.length && at + lead === next.length) return traceBack(rounds, inserts, old, next, offset)
    }
    rounds.push(round)
  }
  return undefined
}

/** The edit that gets furthest from the round before, with the old tokens that it covers. */
function lastEdit(round: Int32Array, inserts: number): { start: number; end: number } {
  const isInsert = inserts === round.length || (inserts > 0 && round[inserts - 1] > round[inserts])
  const start = round[isInsert ? inserts - 1 : inserts]
  return { start, end: isInsert ? start : start + 1 }
}

/** The hunks along the path that has reached the end of both texts. */
function traceBack(
  rounds: readonly Int32Array[],
  allInserts: number,
  old: readonly string[],
  next: readonly string[],
  offset: number,
): Hunk[] {
  const positions = [offset]
  for (const token of old) positions.push(positions[positions.length - 1] + token.length)
  const hunks: Hunk[] = []
  let inserts = allInserts
  for (let edits = rounds.length - 1; edits >= 0; edits--) {
    const { start, end } = lastEdit(rounds[edits], inserts)
    if (start === end) inserts--
    const text = start === end ? next[start + 2 * inserts - edits] : ''
    const later = hunks.at(-1)?.start === positions[end] ? hunks.pop() : undefined
    hunks.push({
      start: positions[start],
      end: later?.end ?? positions[end],
      text: text + (later?.text ?? ''),
    })
  }
  return hunks.reverse()
}

/**
 * A rewritten passage has letters in common with the old one by chance. If those counted as kept, someone
 * who deletes the old passage would take them out of the new one.
 */
function withoutChanceMatches(before: string, hunks: readonly Hunk[]): Hunk[] {
  const sizeOf = ({ start, end, text }: Hunk) => Math.max(end - start, text.length)
  const replaces = ({ start, end, text }: Hunk) => end > start && text !== ''
  const result: Hunk[] = []
  for (let hunk of hunks) {
    for (let last = result.at(-1); last; last = result.at(-1)) {
      const kept = before.slice(last.end, hunk.start)
      const isChance =
        kept.length <= Math.min(sizeOf(last), sizeOf(hunk)) && (replaces(last) || replaces(hunk))
      if (!isChance) break
      result.pop()
      hunk = { start: last.start, end: hunk.end, text: last.text + kept + hunk.text }
    }
    result.push(hunk)
  }
  return result
}
