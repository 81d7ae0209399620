import { autorun, untracked } from 'mobx'
import * as Y from 'yjs'
import { StatekeepError } from '../store/errors.js'
import { requireNode } from '../store/instance.js'
import type { StoreNode } from '../store/store-node.js'
import { applySplices, splicesOfDelta } from './splices.js'
import { TextSlot } from './text-slot.js'

const mirrors = new WeakMap<TextSlot, Mirror>()

/**
 * The live `Y.Text` of a `mergedText` field, for an editor's Yjs binding. It follows the field, and an edit
 * of it is an assignment to the field. Each call gives the same one.
 *
 * @example
 * ```ts
 * import { Store } from 'statekeep'
 * import { mergedText, yTextOf } from 'statekeep/text'
 *
 * class Note extends Store.with({ body: mergedText() }) {}
 *
 * const note = Note.create({ body: 'Milk' })
 * yTextOf(note, 'body').insert(4, ' and eggs')
 * note.body // => 'Milk and eggs'
 * ```
 */
export function yTextOf<Name extends keyof T & string, T extends Record<Name, string>>(
  store: T,
  name: Name,
): Y.Text {
  const node = requireNode(store)
  const field = node.schema.byName.get(name)
  if (!field?.type.merging) {
    throw new StatekeepError('argument', `${node.className} has no mergedText field "${name}"`)
  }
  return yTextAt(node, field.index)
}

/** The Y.Text of a field that is known to be a `mergedText`, brought up to date. */
export function yTextAt(node: StoreNode, index: number): Y.Text {
  const slot = TextSlot.of(node, index)
  const mirror = mirrors.get(slot) ?? new Mirror(slot, node, index)
  mirrors.set(slot, mirror)
  mirror.catchUp()
  return mirror.text
}

/**
 * A Y.Text that equals a field. It has a Y.Doc of its own: Yjs cannot take an update back, so the one that
 * merges is replaced after a rejection, and an editor would be left with the old one.
 */
class Mirror {
  readonly text = new Y.Doc().getText()
  /** The text that both sides had when they were last equal. */
  private shared: string
  private isScheduled = false

  constructor(
    private readonly slot: TextSlot,
    private readonly node: StoreNode,
    private readonly index: number,
  ) {
    this.shared = slot.text
    this.text.insert(0, this.shared)
    this.text.observe((event) => {
      if (event.transaction.origin !== this) this.takeEdit(event)
    })
    slot.onWrite = () => this.schedule()
  }

  /** Brings the field's text into the Y.Text. */
  catchUp(): void {
    const { text, slot } = this
    if (slot.text === this.shared) return
    // The editor may be in a transaction, whose edits have not been heard of yet.
    this.takeEdit()
    const after = slot.text
    const splices = slot.splicesBetween(this.shared, after)
    this.shared = after
    text.doc?.transact(() => {
      for (const splice of splices) {
        text.delete(splice.at, splice.removed)
        text.insert(splice.at, splice.text)
      }
    }, this)
  }

  /** Writes to the field what has been done to the Y.Text. */
  private takeEdit(event?: Y.YTextEvent): void {
    const { slot, shared } = this
    const edited = this.text.toJSON()
    const splices = event && splicesOfDelta(event.delta)
    if (this.text.length > edited.length) this.removeEmbeds()
    if (edited === shared) return
    if (splices && applySplices(shared, splices) === edited) slot.expect(shared, edited, splices)
    // Inside a batch, the field may have been written since.
    const merged = slot.mergedWith(shared, edited)
    this.shared = edited
    this.node.set(this.index, merged)
  }

  /** An embed is not stored, so the editor must not go on showing it. It would also shift every later position. */
  private removeEmbeds(): void {
    const { text } = this
    if (process.env.NODE_ENV !== 'production') {
      console.warn('[statekeep] mergedText holds only characters, so an embed was removed. Use a fileField')
    }
    text.doc?.transact(() => {
      let at = 0
      for (const { insert } of text.toDelta() as { insert: unknown }[]) {
        if (typeof insert === 'string') at += insert.length
        else text.delete(at, 1)
      }
    }, this)
  }

  /** Observers are the app's code, so they wait for the end of the batch, as reactions do. */
  private schedule(): void {
    if (this.isScheduled) return
    this.isScheduled = true
    autorun(() => {
      this.isScheduled = false
      untracked(() => this.catchUp())
    })
  }
}
