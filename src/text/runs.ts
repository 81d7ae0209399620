// The structure of a squash says which character is which, and where the deleted ones were. It is a list of runs,
// each after those that it names. That takes half the room of a Yjs update, which has an entry for every piece
// that later edits have cut a run into, and it can be checked without building a Y.Doc.

import type { CharacterId, DigitReader, DigitWriter } from './digits.js'

/** Characters that one client typed in a row, and of which all or none are deleted. The id is the first one's. */
export interface Run extends CharacterId {
  length: number
  readonly isDeleted: boolean
  /** The characters between which it was typed; null for an end of the text. */
  readonly left: CharacterId | null
  /** `inherited` stands for the right neighbour that `left` was typed with, as when typing goes on after a pause. */
  readonly right: CharacterId | null | 'inherited'
}

// A run is written as these flags and its length, and then the ids that the flags do not imply.
const DELETED = 1
/** Its id is written out. Otherwise it follows on from the run before. */
const HAS_ID = 2
/** Its left neighbour is the character with the clock before its own. */
const LEFT_IS_PREVIOUS = 4
/** Its right neighbour is the character with the clock after its left one's. */
const RIGHT_FOLLOWS_LEFT = 8
const RIGHT_IS_INHERITED = 16

/** Writes runs, each of which comes after those that it names. */
export function writeRuns(output: DigitWriter, runs: readonly Run[]): void {
  let previous: Run | undefined
  for (const run of runs) {
    const { left, right } = run
    let flags = run.isDeleted ? DELETED : 0
    if (!previous || !isAhead(run, previous, previous.length)) flags |= HAS_ID
    if (isAhead(run, left, 1)) flags |= LEFT_IS_PREVIOUS
    if (right === 'inherited') flags |= RIGHT_IS_INHERITED
    else if (isAhead(right, left, 1)) flags |= RIGHT_FOLLOWS_LEFT

    output.number(flags)
    output.number(run.length)
    if (flags & HAS_ID) {
      output.number(run.client)
      output.number(run.clock)
    }
    if (!(flags & LEFT_IS_PREVIOUS)) output.id(left, run)
    if (right !== 'inherited' && !(flags & RIGHT_FOLLOWS_LEFT)) output.id(right, run)
    previous = run
  }
}

/** The way back from `writeRuns`. It throws unless the runs fit together, and make a text of this length. */
export function readRuns(reader: DigitReader, textLength: number): Run[] {
  const runs: Run[] = []
  const known = new KnownIds()
  let next: CharacterId = { client: 0, clock: 0 }
  let shownLength = 0
  while (!reader.isAtEnd) {
    const run = readRun(reader, next)
    const { client, clock, length, left, right } = run
    const hasRight = right === 'inherited' ? left !== null : known.has(right)
    if (!known.has(left) || !hasRight) throw new RangeError('A run lacks a neighbour')
    known.add(run)
    runs.push(run)
    next = { client, clock: clock + length }
    if (!run.isDeleted) shownLength += length
  }
  if (shownLength !== textLength) throw new RangeError('The runs do not fit the text')
  return runs
}

/** Whether an id is of the same client as another, and so many clocks after it. */
export function isAhead(id: CharacterId | null, other: CharacterId | null, clocks: number): boolean {
  return id !== null && id.client === other?.client && id.clock === other.clock + clocks
}

function readRun(reader: DigitReader, next: CharacterId): Run {
  const flags = reader.number()
  const length = reader.number()
  const id = flags & HAS_ID ? { client: reader.number(), clock: reader.number() } : next
  const { client, clock } = id
  const left = flags & LEFT_IS_PREVIOUS ? { client, clock: clock - 1 } : reader.id(id)
  let right: Run['right']
  if (flags & RIGHT_IS_INHERITED) right = 'inherited'
  else if (flags & RIGHT_FOLLOWS_LEFT && left) right = { client: left.client, clock: left.clock + 1 }
  else right = reader.id(id)
  return { client, clock, length, isDeleted: (flags & DELETED) !== 0, left, right }
}

/** The characters of the runs so far. A client has several ranges of clocks only if an update was rejected. */
class KnownIds {
  private readonly ranges = new Map<number, { readonly start: number; end: number }[]>()

  /** The ends of the text, which null stands for, are always there. */
  has(id: CharacterId | null): boolean {
    if (!id) return true
    const range = this.ranges.get(id.client)?.findLast(({ start }) => start <= id.clock)
    return range !== undefined && id.clock < range.end
  }

  add({ client, clock, length }: Run): void {
    const ranges = this.ranges.get(client) ?? []
    const last = ranges.at(-1)
    if (length === 0 || (last && clock < last.end)) throw new RangeError('A run is empty, or out of order')
    if (last?.end === clock) last.end += length
    else ranges.push({ start: clock, end: clock + length })
    this.ranges.set(client, ranges)
  }
}
