import { defined } from '../store/invariant.js'
import { applySplices, type Splice } from './splices.js'

/** Characters that the same writes have inserted and deleted. */
interface Piece {
  text: string
  /** The write that inserted it, and then in turn those that deleted it and brought it back. */
  readonly writes: number[]
}

/**
 * Remembers which write inserted and which deleted each character of a text, so that undo can take back one
 * write wherever its characters are now. Writes are numbered from 1. It needs no storage, and so no Y.Doc.
 */
export class Authorship {
  private readonly pieces: Piece[] = []
  /** A piece near the last write, and the position at which it starts. Searching starts there. */
  private index = 0
  private position = 0

  constructor(public text: string) {
    if (text) this.pieces.push({ text, writes: [0] })
  }

  /** Notes a write, whose result is `text`. With `mayRestore`, it may be the rollback of a delete. */
  record(write: number, splices: readonly Splice[], text: string, mayRestore = false): void {
    const { pieces } = this
    for (const splice of splices) {
      const start = this.cutAt(splice.at)
      const end = this.cutAt(splice.at + splice.removed)
      for (const piece of pieces.slice(start, end)) if (isShown(piece)) piece.writes.push(write)
      const restored = mayRestore ? this.deletedSpelling(splice.text, start, write) : []
      for (const piece of restored) piece.writes.push(write)
      if (splice.text && restored.length === 0) pieces.splice(end, 0, { text: splice.text, writes: [write] })
      this.index = start
      this.position = splice.at
    }
    this.text = text
  }

  /** Takes back the writes from `first` to `last` by a new one, and gives its splices. */
  revert(first: number, last: number, write: number): Splice[] {
    return this.change((piece) => {
      const wasShown = isShownAfter(piece, first - 1)
      const hasChanged = wasShown !== isShownAfter(piece, last)
      if (hasChanged && wasShown !== isShown(piece)) piece.writes.push(write)
    })
  }

  /** Forgets the writes from `first` on, as if they had never been made. */
  forget(first: number): void {
    this.change(({ writes }) => {
      while ((writes.at(-1) ?? 0) >= first) writes.pop()
    })
  }

  /** Lets a function show or hide each piece, and gives the splices that this amounts to. */
  private change(edit: (piece: Piece) => void): Splice[] {
    const splices: Splice[] = []
    let at = 0
    for (const piece of this.pieces) {
      const before = lengthOf(piece)
      edit(piece)
      const after = lengthOf(piece)
      if (after !== before) addSplice(splices, { at, removed: before, text: after > 0 ? piece.text : '' })
      at += after
    }
    this.index = 0
    this.position = 0
    this.text = defined(applySplices(this.text, splices), 'splices that fit the text')
    return splices
  }

  /** The pieces that spell a text, among those from `start` on that were deleted before a write; else none. */
  private deletedSpelling(text: string, start: number, write: number): Piece[] {
    const found = []
    let length = 0
    for (const piece of this.pieces.slice(start)) {
      if (isShown(piece)) break
      if (piece.writes.at(-1) === write || !text.startsWith(piece.text, length)) continue
      found.push(piece)
      length += piece.text.length
    }
    return length === text.length ? found : []
  }

  /** The index of the first piece after a position. A piece that spans the position is cut in two. */
  private cutAt(target: number): number {
    const { pieces } = this
    while (this.index > 0 && this.position >= target) {
      this.index--
      this.position -= lengthOf(pieces[this.index])
    }
    while (this.position < target) {
      const piece = pieces[this.index]
      const kept = target - this.position
      if (kept < lengthOf(piece)) {
        const rest = { text: piece.text.slice(kept), writes: [...piece.writes] }
        pieces.splice(this.index + 1, 0, rest)
        piece.text = piece.text.slice(0, kept)
      }
      this.position += lengthOf(piece)
      this.index++
    }
    return this.index
  }
}

function isShown({ writes }: Piece): boolean {
  return writes.length % 2 === 1
}

function isShownAfter({ writes }: Piece, write: number): boolean {
  return writes.findLastIndex((each) => each <= write) % 2 === 0
}

function lengthOf(piece: Piece): number {
  return isShown(piece) ? piece.text.length : 0
}

/** Adds a splice to a list, as part of the last one if it goes on from there. */
function addSplice(splices: Splice[], splice: Splice): void {
  const last = splices.at(-1)
  if (last && last.at + last.text.length === splice.at) {
    splices[splices.length - 1] = {
      at: last.at,
      removed: last.removed + splice.removed,
      text: last.text + splice.text,
    }
  } else splices.push(splice)
}
