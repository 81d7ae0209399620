import type { Splice } from './splices.js'

/**
 * The three versions of a text that is being typed in a control:
 * - `shown` is what the control has. During a composition it lacks the edits of others.
 * - `stored` is what the field holds. It lacks what a rule has refused or a transformer has cut.
 * - `merged` has the edits of both.
 */
export type Version = 'shown' | 'stored' | 'merged'

/** A run of characters, with the versions that have it. */
interface Piece extends Record<Version, boolean> {
  text: string
}

/** Knows which characters of the three versions are the same ones, so a position in one has a place in each. */
export class Alignment {
  private pieces: Piece[]

  constructor(text: string) {
    this.pieces = [{ text, shown: true, stored: true, merged: true }]
  }

  /** The text of one version. */
  text(version: Version): string {
    return this.pieces.reduce((text, piece) => (piece[version] ? text + piece.text : text), '')
  }

  /** Makes an edit whose position counts in `version`, in that version and in `alsoIn` if that is given. */
  splice({ at, removed, text }: Splice, version: Version, alsoIn: Version = version): void {
    // New text takes the place of what it replaces. Otherwise it follows the character before it.
    const first = this.cut(at, version, removed > 0 ? 'next' : 'previous')
    const end = this.cut(at + removed, version, 'previous')
    for (const piece of this.pieces.slice(first, end)) {
      if (!piece[version]) continue
      piece[version] = false
      piece[alsoIn] = false
    }
    const inserted = { text, shown: false, stored: false, merged: false }
    this.pieces.splice(first, 0, { ...inserted, [version]: true, [alsoIn]: true })
    this.tidy()
  }

  /** Makes one version equal to another. */
  copy(from: Version, to: Version): void {
    for (const piece of this.pieces) piece[to] = piece[from]
    this.tidy()
  }

  /** The edits that turn one version into another. */
  splicesBetween(from: Version, to: Version): Splice[] {
    const splices: Splice[] = []
    let at = 0
    for (const piece of this.pieces) {
      if (piece[from] && !piece[to]) splices.push({ at, removed: piece.text.length, text: '' })
      if (piece[to] && !piece[from]) splices.push({ at, removed: 0, text: piece.text })
      if (piece[to]) at += piece.text.length
    }
    return splices
  }

  /** Where a position of the shown text is in another version, if it stays beside one of its neighbours. */
  positionIn(version: Version, position: number, beside: 'previous' | 'next'): number {
    const end = this.cut(position, 'shown', beside)
    return this.pieces
      .slice(0, end)
      .reduce((sum, piece) => (piece[version] ? sum + piece.text.length : sum), 0)
  }

  /**
   * Makes a border between pieces at a position, and counts the pieces before it. Where other versions
   * have more text there, `beside` says which character of this version the border touches.
   */
  private cut(position: number, version: Version, beside: 'previous' | 'next'): number {
    let remaining = position
    for (const [index, piece] of this.pieces.entries()) {
      if (remaining === 0 && (beside === 'previous' || piece[version])) return index
      if (!piece[version]) continue
      if (remaining < piece.text.length) {
        const head = { ...piece, text: piece.text.slice(0, remaining) }
        const tail = { ...piece, text: piece.text.slice(remaining) }
        this.pieces.splice(index, 1, head, tail)
        return index + 1
      }
      remaining -= piece.text.length
    }
    return this.pieces.length
  }

  /** Drops the pieces that no version has, and joins neighbours that the same versions have. */
  private tidy(): void {
    const kept: Piece[] = []
    for (const piece of this.pieces) {
      const { text, shown, stored, merged } = piece
      if (text === '' || !(shown || stored || merged)) continue
      const last = kept.at(-1)
      if (last?.shown === shown && last.stored === stored && last.merged === merged) last.text += text
      else kept.push(piece)
    }
    this.pieces = kept
  }
}
