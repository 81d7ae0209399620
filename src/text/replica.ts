import * as Y from 'yjs'
import type { Deletions } from './deletions.js'
import type { CharacterId } from './digits.js'
import { splitsEmoji } from './emoji.js'
import { numberFor, type AnchoredSplice, type Squash, type Update } from './format.js'
import type { Run } from './runs.js'
import { nextSignature, type Signature } from './signature.js'
import { splicesOfDelta, type Splice } from './splices.js'
import { addItem, loadRuns, runsOf, skipTo } from './structure.js'

/** Who makes an edit, and how. */
export interface Editor {
  readonly deletions: Deletions
  /** The edit is an undo or a redo, so what it inserts was there before. */
  readonly isUndo: boolean
  /** That of the document which the text is in. */
  readonly lineage: object
  /** Whom to write as, in place of the replica's own signature. */
  readonly signature?: Signature | undefined
}

type Anchors = Pick<AnchoredSplice, 'left' | 'right' | 'depth'>

/**
 * The Y.Doc that merges one text. Yjs would hold back an update that builds on a missing one for ever. Here a
 * missing update was rejected and never comes, so what builds on it is placed by the neighbours that are left.
 */
export class Replica {
  /** Whether an update has lacked something. The text then depends on the order in which updates are applied. */
  hasGaps = false
  private readonly doc = new Y.Doc()
  private readonly text = this.doc.getText()
  /** Whose the edits that are made here are. It is taken at the first. */
  private signature: Signature | undefined
  /** The insertions of several characters that were made here. */
  private readonly pastes: { clock: number; length: number }[] = []

  constructor(seed: string, squashes: readonly Squash[]) {
    for (const [index, squash] of squashes.entries()) {
      if (index === 0)
        this.receive((transaction) => loadRuns(transaction, this.text, squash.runs, squash.text))
      else Y.applyUpdate(this.doc, Y.encodeStateAsUpdate(new Replica('', [squash]).doc))
    }
    if (!seed) return
    // The client follows from the text, so all who start from it make the same characters.
    const id = Y.createID(numberFor(seed), 0)
    this.receive((transaction) => this.integrate(transaction, id, seed, null, null))
  }

  toString(): string {
    return this.text.toJSON()
  }

  /** What a squash keeps besides the text. */
  get runs(): Run[] {
    return runsOf(this.doc)
  }

  /** Applies updates in order. */
  apply(updates: readonly Update[]): void {
    this.receive((transaction) => {
      for (const { client, clock, splices } of updates) {
        let next = clock
        for (const splice of splices) {
          this.delete(transaction, splice)
          if (splice.text) this.insert(transaction, Y.createID(client, next), splice)
          next += splice.text.length
        }
      }
    })
  }

  /** Like `apply`, and gives what that did to the text. */
  applyAndDescribe(updates: readonly Update[]): Splice[] {
    let splices: Splice[] = []
    const observer = (event: Y.YTextEvent) => {
      splices = splicesOfDelta(event.delta)
    }
    this.text.observe(observer)
    this.apply(updates)
    this.text.unobserve(observer)
    return splices
  }

  /** Makes an edit. */
  edit(splices: readonly Splice[], editor: Editor): Omit<Update, 'time' | 'version'> {
    const { doc } = this
    this.signature ??= nextSignature(editor.lineage)
    const { writer, client } = editor.signature ?? this.signature
    const idleClient = doc.clientID
    doc.clientID = client
    const clock = Y.getState(doc.store, client)
    const anchored = splices.map((splice) =>
      doc.transact((transaction) => this.splice(transaction, splice, editor)),
    )
    doc.clientID = idleClient
    return { writer, client, clock, splices: anchored }
  }

  /** Makes one splice, and gives it with the ids of the characters that it deletes and stands between. */
  private splice(transaction: Y.Transaction, splice: Splice, { deletions, isUndo }: Editor): AnchoredSplice {
    const restores = isUndo && splice.text !== ''
    const originals = restores ? deletions.originalsOf(splice.text, this.itemBefore(splice.at)) : []
    this.text.delete(splice.at, splice.removed)
    deletions.note(transaction)
    const deleted = joined([...deletedIn(transaction), ...originals.map((id) => ({ ...id, length: 1 }))])
    return { ...splice, ...this.type(transaction, splice, originals.at(-1)), deleted }
  }

  /** Inserts the text of a splice, at its position or else right after a deleted character. */
  private type(transaction: Y.Transaction, { at, text }: Splice, after: CharacterId | undefined): Anchors {
    if (!text) return { left: null, right: null, depth: 0 }
    const { store, clientID } = this.doc
    const id = Y.createID(clientID, Y.getState(store, clientID))
    if (after) {
      this.integrate(transaction, id, text, after, this.after(after))
      // Yjs keeps its cached positions right only through its own local edits.
      this.text._searchMarker?.splice(0)
    } else this.text.insert(at, text)
    const { origin: left, rightOrigin: right } = Y.getItem(store, id) as Y.Item
    const depth = left?.client === clientID && right?.client === clientID ? this.depthIn(left, right) : 0
    if (text.length > 1) this.pastes.push({ clock: id.clock, length: text.length })
    return { left, right, depth }
  }

  /** The item, deleted or not, that has the character just before the one at a position. */
  private itemBefore(position: number): Y.Item | undefined {
    const id = this.before(Y.createRelativePositionFromTypeIndex(this.text, position).item)
    return id ? this.itemWith(id) : undefined
  }

  /** If two characters of this client are of one insertion, how many of its characters lie up to the first. */
  private depthIn(left: CharacterId, right: CharacterId): number {
    const paste = this.pastes.findLast(({ clock }) => clock <= left.clock)
    const holdsBoth = paste && left.clock < right.clock && right.clock < paste.clock + paste.length
    return holdsBoth ? left.clock - paste.clock + 1 : 0
  }

  /** Runs a transaction that is not local, after which Yjs forgets the positions that it has cached. */
  private receive(change: (transaction: Y.Transaction) => void): void {
    Y.transact(this.doc, change, null, false)
  }

  private delete(transaction: Y.Transaction, { deleted }: AnchoredSplice): void {
    for (const { client, clock, length } of deleted) {
      const known = Math.min(length, Y.getState(this.doc.store, client) - clock)
      if (known < length) this.hasGaps = true
      if (known <= 0) continue
      const ranges = Y.createDeleteSet()
      ranges.clients.set(client, [{ clock, len: known }])
      Y.iterateDeletedStructs(transaction, ranges, (struct) => {
        if (struct instanceof Y.Item) struct.delete(transaction)
      })
    }
  }

  private insert(transaction: Y.Transaction, id: Y.ID, splice: AnchoredSplice): void {
    if (skipTo(transaction, id)) this.hasGaps = true
    const [left, right] = this.neighboursOf(splice)
    this.integrate(transaction, id, splice.text, left, right)
  }

  private integrate(
    transaction: Y.Transaction,
    id: Y.ID,
    characters: string,
    left: CharacterId | null,
    right: CharacterId | null,
  ): void {
    // A squash has them already.
    if (id.clock < Y.getState(this.doc.store, id.client)) return
    const content = new Y.ContentString(characters)
    addItem(transaction, new Y.Item(id, null, left, null, right, this.text, null, content))
  }

  /** The characters that an insertion goes between. A missing one gives way to what is next to the other. */
  private neighboursOf({ left, right, at, depth }: AnchoredSplice): (CharacterId | null)[] {
    const hasLeft = !left || !!this.itemWith(left)
    const hasRight = !right || !!this.itemWith(right)
    if (hasLeft && hasRight) return [left, right]
    this.hasGaps = true
    if (hasLeft) return [left, this.after(left)]
    const next = hasRight ? right : this.characterAt(Math.max(at - depth, 0))
    return [this.before(next), next]
  }

  private itemWith(id: CharacterId): Y.Item | undefined {
    const { store } = this.doc
    if (id.clock >= Y.getState(store, id.client)) return undefined
    const struct = Y.getItem(store, id)
    return struct instanceof Y.Item ? struct : undefined
  }

  /** The character after another, deleted or not; after null, the first. */
  private after(id: CharacterId | null): CharacterId | null {
    const item = id && this.itemWith(id)
    if (item && id.clock < item.lastId.clock) return Y.createID(id.client, id.clock + 1)
    return (item ? item.right : this.text._start)?.id ?? null
  }

  /** The character before another, deleted or not; before null, the last. */
  private before(id: CharacterId | null): CharacterId | null {
    const item = id && this.itemWith(id)
    if (item)
      return id.clock > item.id.clock ? Y.createID(id.client, id.clock - 1) : (item.left?.lastId ?? null)
    let last = this.text._start
    while (last?.right) last = last.right
    return last?.lastId ?? null
  }

  private characterAt(position: number): CharacterId | null {
    const text = this.toString()
    let whole = position
    while (splitsEmoji(text, whole)) whole++
    return Y.createRelativePositionFromTypeIndex(this.text, whole).item
  }
}

/** The characters that a transaction has deleted so far. */
function deletedIn({ deleteSet }: Y.Transaction): AnchoredSplice['deleted'] {
  return [...deleteSet.clients].flatMap(([client, ranges]) =>
    ranges.map(({ clock, len }) => ({ client, clock, length: len })).sort((a, b) => a.clock - b.clock),
  )
}

/** Some ranges, with those that follow each other made one. */
function joined(ranges: AnchoredSplice['deleted']): AnchoredSplice['deleted'] {
  const result: { client: number; clock: number; length: number }[] = []
  for (const range of ranges) {
    const last = result.at(-1)
    if (last?.client === range.client && last.clock + last.length === range.clock) last.length += range.length
    else result.push({ ...range })
  }
  return result
}
