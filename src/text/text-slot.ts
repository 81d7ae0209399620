import { onRollback } from '../store/batch.js'
import { currentWrite } from '../store/current-write.js'
import { defined } from '../store/invariant.js'
import { PluginKind } from '../store/plugin.js'
import type { StoreNode } from '../store/store-node.js'
import { Authorship } from './authorship.js'
import { diffText, rebaseEdits } from './diff-text.js'
import { applySplices, type Splice } from './splices.js'

/** The splices from one text to another. */
interface Transition {
  readonly before: string
  readonly after: string
  readonly splices: readonly Splice[]
}

const writeWatchers = /* @__PURE__ */ new PluginKind()
const slots = new WeakMap<StoreNode, TextSlot[]>()

/**
 * What is known of one text field of one store, beyond the string that the tree holds. It is made when the
 * field is first written or watched. Storage, undo, carets and a Y.Text all ask it what a write has done.
 */
export class TextSlot {
  /** Whether the last write loaded state, as `fromJSON` does, and so was nobody's typing. */
  wasLoaded = false
  /** Whether it was an undo or a redo. */
  wasUndone = false
  /** Called for every write, while the tree is still being written. */
  onWrite: (() => void) | undefined
  /** The splices that were last expected or worked out, so that no write is diffed twice. */
  private known: Transition | undefined
  /** There is none until a history has recorded a write. */
  private authorship: Authorship | undefined
  private writeCount = 0
  /** The writes of the latest change set, each with the text that it started from. */
  private recent: { readonly write: number; readonly before: string }[] = []
  /** What tells that change set from the next. */
  private recentOutcome: object | undefined

  private constructor(
    private readonly node: StoreNode,
    private readonly index: number,
  ) {}

  /** The slot of a field. */
  static of(node: StoreNode, index: number): TextSlot {
    const own = slots.get(node) ?? []
    slots.set(node, own)
    own[index] ??= new TextSlot(node, index)
    return own[index]
  }

  get text(): string {
    return asText(this.node.value(this.index))
  }

  /** Says which splices the next write amounts to, where a diff would have to guess. */
  expect(before: string, after: string, splices: readonly Splice[]): void {
    this.known = { before, after, splices }
  }

  /** The splices from one text to another: those that were expected, or else what a diff finds. */
  splicesBetween(before: string, after: string): readonly Splice[] {
    const { known } = this
    if (known?.before === before && known.after === after) return known.splices
    const splices = diffText(before, after)
    this.expect(before, after, splices)
    return splices
  }

  /** The present text with the edits that have led from `base` to `edited`. It expects to be written. */
  mergedWith(base: string, edited: string): string {
    const { text } = this
    if (text === base) return edited
    const splices = rebaseEdits(base, edited, text)
    const merged = defined(applySplices(text, splices), 'splices that fit the text')
    this.expect(text, merged, splices)
    return merged
  }

  /** Call it after every write to the field. */
  noteWrite(): void {
    this.wasLoaded = currentWrite.isLoading
    this.wasUndone = currentWrite.author?.origin === 'history'
    this.onWrite?.()
  }

  /** Notes in the authorship a write that has just been made, by whomever. */
  private recordWrite(authorship: Authorship): void {
    const { text } = this
    // After an undo or a rollback the authorship is there already.
    if (authorship.text === text) return
    const write = this.startWrite(authorship)
    // Writes that cancel out are no step of a history, so the characters must stay those that earlier steps know.
    const cancelled = this.recent.find(({ before }) => before === text)
    if (cancelled) return this.forget(authorship, cancelled.write)
    // News from storage comes with its splices, unless an update has gone, as after a rejection.
    const origin = currentWrite.author?.origin
    const mayBeRollback = (origin === 'remote' || origin === 'storage') && this.known?.after !== text
    authorship.record(write, this.splicesBetween(authorship.text, text), text, mayBeRollback)
  }

  /** The function that takes back the writes which have just led from one text to the present one. */
  keep(before: string, after: string): () => void {
    this.authorship ??= this.startAuthorship(before)
    const { authorship } = this
    if (authorship.text !== after) {
      const splices = this.splicesBetween(authorship.text, after)
      authorship.record(this.startWrite(authorship), splices, after)
    }
    const last = this.writeCount
    const first = this.recent.find((each) => each.before === before)?.write ?? last
    return () => {
      const present = authorship.text
      const splices = authorship.revert(first, last, this.startWrite(authorship))
      // A step of several change sets is taken back by several writes, which are stored as one.
      const { known } = this
      const goesOn = this.recent.length > 1 && known?.after === present
      if (goesOn) this.expect(known.before, authorship.text, [...known.splices, ...splices])
      else this.expect(present, authorship.text, splices)
      this.node.write(this.index, authorship.text)
      // The change set of an undo opens only with its first write.
      this.recentOutcome = currentWrite.changeSet?.outcome
    }
  }

  private startAuthorship(text: string): Authorship {
    const authorship = new Authorship(text)
    // A plugin on the node hears of a write after those on all trees, and so finds its change set open.
    writeWatchers.attach(this.node, {
      onWrite: (write) => {
        if (write.kind === 'slot' && write.node === this.node && write.key === this.index)
          this.recordWrite(authorship)
      },
    })
    return authorship
  }

  /** Gives the next write its number. */
  private startWrite(authorship: Authorship): number {
    this.writeCount++
    const write = this.writeCount
    const outcome = currentWrite.changeSet?.outcome
    const isSameBatch = outcome !== undefined && outcome === this.recentOutcome
    if (!isSameBatch) this.recent = []
    this.recentOutcome = outcome
    this.recent.push({ write, before: authorship.text })
    onRollback(() => this.forget(authorship, write))
    return write
  }

  private forget(authorship: Authorship, first: number): void {
    authorship.forget(first)
    this.recent = this.recent.filter(({ write }) => write < first)
  }
}

/** Old data may hold a value of the wrong kind, which counts as no text. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : ''
}
