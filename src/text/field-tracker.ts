import type { YTextEvent } from 'yjs'
import type { Field } from '../store/field.js'
import type { StoreNode } from '../store/store-node.js'
import type { TextControl, TextSelection, TextTracker } from '../types/text-tracker.js'
import { Alignment } from './alignment.js'
import { toTextPosition, toValuePosition, valueFor } from './control-text.js'
import { diffText } from './diff-text.js'
import { splitsEmoji } from './emoji.js'
import { applySplices, splicesOfDelta, type Splice } from './splices.js'
import { TextSlot } from './text-slot.js'
import { typedSplice } from './typed-splice.js'
import { yTextAt } from './y-text.js'

/**
 * Follows one text field for a form. Until a control has the focus or is typed in, it only notes what the
 * controls show, so a page of many notes builds no Y.Text. From then on it aligns that with the field.
 */
export class FieldTracker implements TextTracker {
  private alignment = new Alignment('')
  /** The field's text, as far as the alignment has followed it. */
  private stored = ''
  /** Set while the field is followed. */
  private unobserve: (() => void) | undefined
  /** What the key that is being pressed is about to do to a control's value. */
  private announced: Splice | undefined

  constructor(
    private readonly node: StoreNode,
    private readonly field: Field,
  ) {}

  mergedText(): string {
    this.catchUp()
    return this.alignment.text('merged')
  }

  listen(control: TextControl, signal: AbortSignal): void {
    const announce = (event: Event) => {
      const { inputType, data } = event as InputEvent
      const at = control.selectionStart ?? 0
      const removed = (control.selectionEnd ?? 0) - at
      // A key replaces all that is selected, also a letter that equals it. Longer text is compared instead.
      const isKey = inputType === 'insertText' && data !== null && data.length <= 2
      this.announced = isKey ? { at, removed, text: data } : undefined
    }
    control.addEventListener('focus', () => this.catchUp(), { signal })
    control.addEventListener('beforeinput', announce, { signal })
  }

  type<Result>(control: TextControl, write: (text: string) => Result): Result {
    this.catchUp()
    const { alignment, stored, slot } = this
    alignment.splice(this.editOf(control), 'shown', 'merged')
    const merged = alignment.text('merged')
    const splices = alignment.splicesBetween('stored', 'merged')
    if (applySplices(stored, splices) === merged) slot.expect(stored, merged, splices)

    const result = write(merged)
    const wasRefused = slot.text === stored && stored !== merged
    if (!wasRefused) this.noteWritten(merged)
    return result
  }

  show(text: string, before?: TextSelection & { control: TextControl }): TextSelection | undefined {
    if (!this.unobserve && !before) {
      this.restart(text)
      return undefined
    }
    const merged = this.mergedText()
    const version = text === merged ? 'merged' : 'stored'
    // The field may have changed again since the render. Another render follows then.
    const isCurrent = text === merged || text === this.stored
    const selection = before && isCurrent ? this.selectionIn(version, text, before) : undefined
    if (version === 'merged') this.alignment.copy('merged', 'shown')
    else this.restart(text)
    return selection
  }

  stop(): void {
    this.unobserve?.()
    this.unobserve = undefined
  }

  private get slot(): TextSlot {
    return TextSlot.of(this.node, this.field.index)
  }

  private restart(text: string): void {
    this.alignment = new Alignment(text)
    this.stored = text
  }

  /** Starts to follow the field if need be, and takes in its latest edits. */
  private catchUp(): void {
    const text = yTextAt(this.node, this.field.index)
    if (!this.unobserve) {
      const observer = ({ delta }: YTextEvent) => this.follow(splicesOfDelta(delta))
      text.observe(observer)
      this.unobserve = () => text.unobserve(observer)
    }
    this.follow([])
  }

  /** Takes in an edit that was not typed here. If `splices` do not lead to the field's text, a diff does. */
  private follow(splices: readonly Splice[]): void {
    const { text } = this.slot
    if (text === this.stored) return
    const edits = applySplices(this.stored, splices) === text ? splices : diffText(this.stored, text)
    for (const splice of edits) this.alignment.splice(splice, 'stored', 'merged')
    this.stored = text
  }

  /** Notes that the field has taken the merged text. What a transformer has cut stays in the control. */
  private noteWritten(merged: string): void {
    this.stored = this.slot.text
    this.alignment.copy('merged', 'stored')
    for (const splice of diffText(merged, this.stored)) {
      // Letters that have only changed their case are still the same ones.
      if (splice.removed !== splice.text.length) this.alignment.splice(splice, 'stored')
    }
  }

  /** What has been done in a control, as a splice of the shown text. */
  private editOf(control: TextControl): Splice {
    const { announced } = this
    this.announced = undefined
    const shown = this.alignment.text('shown')
    const before = valueFor(control, shown)
    const after = control.value
    const isAsAnnounced =
      announced && applySplices(before, [announced]) === after && !splitsEmoji(after, announced.at)
    const edit = isAsAnnounced ? announced : typedSplice(before, after, control.selectionEnd ?? after.length)
    const at = toTextPosition(control, shown, edit.at)
    const end = toTextPosition(control, shown, edit.at + edit.removed)
    return { at, removed: end - at, text: edit.text }
  }

  /** A caret stays after the character before it, and a selection does not grow at its ends. */
  private selectionIn(
    version: 'merged' | 'stored',
    text: string,
    { control, start, end }: TextSelection & { control: TextControl },
  ): TextSelection {
    const shown = this.alignment.text('shown')
    const map = (position: number, beside: 'previous' | 'next') => {
      const moved = this.alignment.positionIn(version, toTextPosition(control, shown, position), beside)
      return toValuePosition(control, text, moved)
    }
    const newEnd = map(end, 'previous')
    return { start: start === end ? newEnd : map(start, 'next'), end: newEnd }
  }
}
