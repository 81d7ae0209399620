import * as Y from 'yjs'
import type { CharacterId } from './digits.js'

/** How many deleted ranges are remembered. */
const REMEMBERED = 5000

/**
 * The characters that one tab has deleted. Undo inserts copies of them, as Yjs cannot undelete. If the delete
 * is then rejected, the originals would be there too. So an undo names them, and deletes them once more.
 */
export class Deletions {
  private readonly ranges: (CharacterId & { readonly text: string })[] = []

  /** Notes what a transaction has deleted. Call it before the transaction ends, and Yjs drops the characters. */
  note(transaction: Y.Transaction): void {
    Y.iterateDeletedStructs(transaction, transaction.deleteSet, (struct) => {
      if (!(struct instanceof Y.Item && struct.content instanceof Y.ContentString)) return
      this.ranges.push({ client: struct.id.client, clock: struct.id.clock, text: struct.content.str })
    })
    if (this.ranges.length > 2 * REMEMBERED) this.ranges.splice(0, this.ranges.length - REMEMBERED)
  }

  /** The characters that spell a text, among the deleted ones from `last` back; none if it is not all there. */
  originalsOf(text: string, last: Y.Item | null | undefined): CharacterId[] {
    const found: CharacterId[] = []
    for (let item = last; item?.deleted && found.length < text.length; item = item.left) {
      const { client, clock: start } = item.id
      const end = start + item.length
      const overlapping = this.ranges
        .filter(
          (range) => range.client === client && range.clock < end && range.clock + range.text.length > start,
        )
        .sort((a, b) => b.clock - a.clock)
      for (const range of overlapping) {
        const first = Math.max(start, range.clock)
        for (let clock = Math.min(end, range.clock + range.text.length) - 1; clock >= first; clock--) {
          if (range.text[clock - range.clock] === text[text.length - 1 - found.length])
            found.push({ client, clock })
        }
      }
    }
    return found.length === text.length ? found.reverse() : []
  }
}
