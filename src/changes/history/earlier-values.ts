// History keeps dates, bytes and plain values that users hold too, and may yet change in
// place. So it also keeps what those contained, and swaps a changed one for a value as it was.

import type { Value } from '../../store/field.js'
import { contentsOf, remember, replacementFor, withContent, type Contents } from '../../store/held-values.js'
import type { ListEdit, SlotEdit } from '../edits.js'

/** A list edit, with enough of its surroundings to find the place again. */
export interface AnchoredEdit extends ListEdit {
  /** The items on both sides of the range, and the list's length after the edit. */
  readonly left: Value
  readonly right: Value
  readonly length: number
}

/** What the values that an edit took out contained at that time. */
const removedContents = new WeakMap<object, Contents>()
/** What the values that an edit left in place contained at that time. */
const placedContents = new WeakMap<object, Contents>()

/** Notes what the values of an edit contain, and gives the edit back. Call it as history takes the edit. */
export function keepValues<E extends SlotEdit | AnchoredEdit>(edit: E): E {
  // A collection holds only stores, which are never changed in place.
  if (edit.kind === 'list' && edit.unbuilt) return edit
  const key = edit.kind === 'slot' ? edit.key : edit.index
  const before = edit.kind === 'slot' ? [edit.before] : edit.before
  const after = edit.kind === 'slot' ? [edit.after] : [...edit.after, edit.left, edit.right]
  // A value that nobody has read may still share parts with a later one, which users will.
  for (const value of before) remember(value)
  for (const value of after) remember(value, before[0])
  const removed = contentsOf(edit.node, key, before)
  const placed = contentsOf(edit.node, key, after)
  if (removed) removedContents.set(edit, removed)
  if (placed) placedContents.set(edit, placed)
  return edit
}

/** An edit from history, with its values as they were when it was made. */
export function editAsMade(edit: SlotEdit | AnchoredEdit): SlotEdit | AnchoredEdit {
  const removed = removedContents.get(edit)
  const placed = placedContents.get(edit)
  if (!removed && !placed) return edit
  if (edit.kind === 'slot') {
    const before = withContent(edit.before, removed?.get(edit.before))
    return { ...edit, before, after: withContent(edit.after, placed?.get(edit.after)) }
  }

  // Items are found by identity, and undoing a later edit may have put a replacement in the list.
  let present: Set<Value> | undefined
  const inList = (item: Value) => {
    const replacement = replacementFor(placed?.get(item))
    if (!replacement) return item
    present ??= new Set(edit.node.slice())
    return present.has(replacement) ? replacement : item
  }
  const stayed = new Set(edit.after)
  return {
    ...edit,
    before: edit.before.map((item) =>
      stayed.has(item) ? inList(item) : withContent(item, removed?.get(item)),
    ),
    after: edit.after.map(inList),
    left: inList(edit.left),
    right: inList(edit.right),
  }
}
