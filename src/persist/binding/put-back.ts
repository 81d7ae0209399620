import type { ChangeSet } from '../../changes/change-set.js'
import { afterValues } from '../../changes/edits.js'
import type { Value } from '../../store/field.js'
import { TreeNode } from '../../store/tree-node.js'
import { nameOf, type Change, type PathStep } from '../../document/change.js'
import { diffValues } from '../../document/diff.js'
import { findDuplicates, roundTrip } from '../../document/duplicates.js'
import { NOTHING } from '../../document/evidence.js'
import { pathText } from '../../document/forwarding.js'
import { ownId } from '../../document/identity.js'
import { pack, unpack } from '../../document/hidden-ids.js'
import { ancestryOf, type Part } from '../../document/part.js'
import { pathBefore, type Departure } from './departures.js'
import type { BoundTree } from './change-writer.js'
import { Returns } from './returns.js'

/** A change that writes a whole value. */
export type WritingChange = Change & { op: 'insert' | 'set' }

/** Where the document has a record that a change set replaces with a copy in another place. */
export interface Original {
  readonly from: PathStep[]
  readonly part: Part
  /** The node that left, unless it went as part of another. */
  readonly node: TreeNode | undefined
}

/**
 * Chooses the changes for the records that one change set puts back. One that it both deletes and copies
 * to another place has moved. One that was deleted earlier is written again, and says what it restores.
 */
export class PutBack {
  readonly returns: Returns
  /** By their copies, the records that are yet to be moved. */
  readonly originals = new Map<Value, Original>()
  /** Whether the document has a record both in a restored value and elsewhere. */
  hasDuplicates = false
  /** By the nodes that bring them back, the records that an earlier change set deleted. */
  private readonly deletedEarlier = new Map<Value, Departure>()
  /** The paths that restored records have left, each with the path that the record has now. */
  private readonly relocated: (readonly [from: readonly PathStep[], to: readonly PathStep[]])[] = []

  /** The document must not have any of the change set's changes yet. */
  constructor(
    set: ChangeSet,
    private readonly tree: BoundTree,
  ) {
    this.returns = new Returns(tree.departures, tree.nodeIds)
    const departed = tree.departures.note(set, tree)
    for (const edit of set.edits) {
      for (const value of afterValues(edit)) {
        if (!(value instanceof TreeNode) || set.wasInside(value)) continue
        const departure = this.returns.recognize(value)
        // A repair could take the original out of its tuple, so what comes from there is stored as new.
        if (!departure?.schema || departure.isTupleItem) continue
        // A copy without a key goes on under the id of what it stands for.
        const id = departure.steps.at(-1)
        if (id && departure.isItem && departure.primaryKey === undefined) tree.nodeIds.set(value, nameOf(id))
        if (!departed.has(outermost(departure))) {
          this.deletedEarlier.set(value, departure)
          continue
        }
        const node = departed.get(departure)
        const place = node && set.placeBefore(node)
        const staysInPlace = place?.parent === edit.node && (edit.kind !== 'slot' || place.key === edit.key)
        const from = pathBefore(departure)
        const part = tree.document.at(from)
        if (part && !staysInPlace) this.originals.set(value, { from, part, node })
      }
    }
  }

  /** Whether a new item is a record that was in the tree before. */
  has(item: Value): boolean {
    return this.deletedEarlier.has(item) || this.originals.has(item)
  }

  /** The changes in place of one that writes an item. `isWhole` is false if records will be moved into its value. */
  changesFor(write: WritingChange, item: Value, isWhole: boolean): Change[] {
    const original = this.originals.get(item)
    this.originals.delete(item)
    if (original) return moveAndEdit(original, write)
    const departure = this.deletedEarlier.get(item)
    return departure && !departure.mayRepeat ? this.restore(departure, write, isWhole) : [write]
  }

  /** The changes that write a deleted record again, marked with the path that it had. */
  private restore(departure: Departure, write: WritingChange, isWhole: boolean): Change[] {
    const { path } = write
    const { document } = this.tree
    const restores = pathBefore(departure)
    const isElsewhere = pathText(restores) !== pathText(path)
    if (isElsewhere && document.at(restores)?.isComposite) return [write]
    const { formerPlaces: formerly = [] } = departure
    const restoring = { ...write, restores: restores.map(nameOf), ...(formerly.length > 0 && { formerly }) }
    this.hasDuplicates ||= findDuplicates(document, restoring).length > 0
    // If this write is rejected, the change set that follows must not find another record in its place.
    if (document.at(path)?.isComposite) return [restoring]

    if (isElsewhere) this.relocated.push([restores, path])
    for (const { from, steps } of formerly) this.relocated.push([from, [...path, ...steps]])
    if (!isElsewhere || !isWhole) return [restoring]
    // What the app changed goes apart from the record, so that it still counts if the record is back already.
    const { ids: _, ...bare } = restoring
    const changes: Change[] = [{ ...bare, ...pack(departure.stored) }]
    diffValues(departure.stored, unpack(write), path, changes)
    return changes
  }

  /**
   * The change set that follows, and changes no data. It leaves the note that a move would, in each list that a
   * record had left before it came back. So others' edits reach it, and two devices that do the same do not make two of it.
   */
  forwarding(): Change[] {
    const { document } = this.tree
    const changes = this.relocated.flatMap(([from, to]) => {
      const part = document.at(to)
      const list = document.at(from.slice(0, -1))
      // A place that leads to another record must go on doing so.
      const isTaken = document.at(from) || (document.find(from) ?? part) !== part
      if (!part || isTaken || ancestryOf(list).includes(part)) return []
      // A list that is deleted may be put back too, with the record in it. Only its key can tell that it is that record.
      const wasItem = list ? list.isList : from.at(-1) === ownId(part.json())
      if (!wasItem) return []
      const [out, ...back] = roundTrip(part, to, from)
      return [{ ...out, was: NOTHING }, ...back]
    })
    return changes.map((change) => ({ ...change, repair: true }))
  }
}

/** Moves a record to where its copy would be written, and then makes it equal to the copy. */
function moveAndEdit({ from, part }: Original, write: WritingChange): Change[] {
  const { path } = write
  const hasAnchors = write.op === 'insert' && write.before !== undefined
  const anchors = hasAnchors ? { after: write.after, before: write.before } : {}
  const changes: Change[] = [{ op: 'move', path, from, ...anchors }]
  diffValues(part.json(), unpack(write), path, changes)
  return changes
}

function outermost(departure: Departure): Departure {
  return departure.outer ? outermost(departure.outer) : departure
}
