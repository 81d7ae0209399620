import { equalEnds, spliceArray } from './arrays.js'
import { atomically, checkAtEnd } from './batch.js'
import { currentWrite } from './current-write.js'
import { StatekeepError } from './errors.js'
import { findNode } from './instance.js'
import { nestedElsewhere, swapPartner } from './list-swaps.js'
import type { ArrayAdapter } from './list-view.js'
import { inBatch } from './mobx-internals.js'
import { NativeCalls, UNTIL_LENGTH } from './native-calls.js'
import { placeOf } from './tree-node.js'

/** The most empty places that an index or a length may add to a list. */
const MAX_GAP = 100_000

/** Writes that only the adapter shows so far. */
interface Stage {
  /** The items as the tree has them. */
  readonly before: readonly unknown[]
  /** For a native method: how many writes are still to come. */
  writesLeft: number
  /** The tree can take the items as they are now, so anything unexpected may end the stage. */
  readonly isInterruptible: boolean
  /** For a swap: how many times the list has each item that the swap has touched. */
  counts?: Map<unknown, number>
  /** For a swap: how many places hold an item that is in another place too. */
  repeats: number
  /** For a swap between two lists: the writer that is to make the second write. */
  partner?: IndexWriter
  /** A reaction has seen the staged items. */
  wasRead?: boolean
}

/** Writes to neighbouring indexes that look like one `push`, `splice` or `fill`, and are in the tree already. */
interface Run {
  readonly index: number
  readonly replaced: unknown[]
  count: number
  /** For a `fill`: the item. */
  readonly filler?: unknown
}

/**
 * Takes the writes that generic code makes to a list: to an index, to `length`, and `delete`. Such code
 * passes through states that must not reach the tree, with a hole or with a store in two places. So:
 *
 * - A native method that moves items is staged in the adapter, and enters the tree whole at its last write.
 * - A write that repeats a store, as the first half of a swap does, is staged until nothing is repeated.
 *   So is one that repeats a nested list or map, which would otherwise be copied and not moved.
 * - The first write of a swap between two lists is staged, and enters the tree together with the second.
 * - Any other write enters the tree at once. If it fails, the run that it continues is taken back.
 *
 * The writer is idle, in a run, or staging. A write that looks like the first of a `push`, `splice` or
 * `fill` starts a run, and any write that does not continue it ends it. `begin` starts a stage. `commit`
 * sends it to the tree and `overtake` drops it; both leave the writer idle. A stage that nothing
 * completes is committed with its batch, or else in a microtask.
 */
export class IndexWriter {
  readonly calls: NativeCalls
  stage: Stage | undefined
  private run: Run | undefined
  private isExpiryScheduled = false
  /** The writer of another list, which has staged the first half of a swap with this one. */
  private waitingSwap: IndexWriter | undefined

  constructor(private readonly adapter: ArrayAdapter) {
    this.calls = new NativeCalls(adapter)
  }

  /** `list[index] = value`. */
  set(index: number, value: unknown): void {
    this.refuseGap(index)
    if (!this.stage) this.stageIfNeeded(index, value)
    if (this.stage) this.setStaged(this.stage, index, value)
    else if (this.waitingSwap?.stage?.partner === this) this.finishSwap(this.waitingSwap, index, value)
    else this.setNow(index, value)
    this.calls.wrote()
  }

  /** `delete list[index]`. A list has no holes, so that leaves `undefined`. */
  delete(index: number): void {
    if (!this.stage && this.calls.isShortening(index)) this.begin(UNTIL_LENGTH, true)
    if (this.stage) this.place(this.stage, index, undefined)
    else this.set(index, undefined)
  }

  /** `list.length = length`. */
  setLength(length: number): void {
    const { adapter } = this
    this.refuseGap(length)
    const gap = Array.from({ length: length - adapter.length })
    if (this.stage || length !== adapter.length) adapter.splice(length, Infinity, gap)
    this.run = undefined
  }

  /** Called for anything that would not happen in the middle of a native method. */
  readonly interrupt = (): void => {
    if (this.stage?.isInterruptible) this.commit()
  }

  /** Called when an item is read. A swap reads none between its writes, so a repeated nested list is copied now. */
  onItemRead(): void {
    if (this.stage?.counts) this.interrupt()
  }

  /** Makes what is staged one write to the tree. If that fails, the list is as it was. */
  readonly commit = (): void => {
    const { adapter, stage } = this
    if (!stage) return
    const after = adapter.slice()
    this.unstage(stage)
    // If a `fill` is about to be refused, its first write must go with the rest.
    if (stage.repeats > 0) this.takeBackRun()
    const before = adapter.slice()
    const { head, tail } = equalEnds(before, after)
    const count = before.length - head - tail
    const added = after.slice(head, after.length - tail)
    if (count + added.length > 0) this.orTakeBack(() => adapter.write({ index: head, count, added }))
    this.run = undefined
  }

  /** Drops the stage, because the list has changed in the tree and an unfinished swap no longer fits it. */
  overtake(): void {
    if (!this.stage) return
    this.run = undefined
    this.unstage(this.stage)
    const message = 'changed while an item was at two indexes, so that write was dropped. Swap in one action'
    console.error(new StatekeepError('parent', `${placeOf(this.adapter.owner)}: ${message}`))
  }

  private refuseGap(end: number): void {
    const { adapter } = this
    if (end - adapter.length <= MAX_GAP) return
    throw new StatekeepError(
      'limit',
      `${placeOf(adapter.owner)}: ${end} is more than ${MAX_GAP} past the end of this list of ${adapter.length}. For sparse keys, use a map`,
    )
  }

  /** Begins a stage if this write is the first of a native method that moves items, or of a swap. */
  private stageIfNeeded(index: number, value: unknown): void {
    const { adapter, calls } = this
    this.followRun(index, value)
    const writes = calls.writesFrom(index, value)
    const continuesFill = !!this.run?.filler && this.run.count > 0
    if (writes > 0) this.begin(writes, true)
    else if (adapter.mustWait(index, value, continuesFill)) this.beginSwap(false)
    else if (nestedElsewhere(adapter, index, value) && !calls.followsScan) this.beginSwap(true)
    else this.beginSwapWith(swapPartner(adapter, index, value))
  }

  /** Keeps the run if this write continues it, and else starts the one that it may be the first of. */
  private followRun(index: number, value: unknown): void {
    const { run, calls } = this
    const continues = run && calls.followsWrite && index === run.index + run.count
    if (continues && (!run.filler || run.filler === value)) return
    this.run = undefined
    if (calls.mayInsertAt(index)) this.run = { index, replaced: [], count: 0 }
    else if (this.adapter.mayFill(value)) this.run = { index, replaced: [], count: 0, filler: value }
    if (this.run) this.expireSoon()
  }

  private setNow(index: number, value: unknown): void {
    const { adapter, run } = this
    const { length } = adapter
    const replaced = run ? adapter.slice(index, index + 1) : []
    this.orTakeBack(() => {
      if (index < length) adapter.write({ index, count: 1, added: [value], assigned: true })
      else
        adapter.write({ index: length, count: 0, added: [...Array.from({ length: index - length }), value] })
    })
    if (!run) return
    run.replaced.push(...replaced)
    run.count++
  }

  private orTakeBack(write: () => void): void {
    try {
      write()
    } catch (error) {
      this.takeBackRun()
      throw error
    }
  }

  private takeBackRun(): void {
    const { run } = this
    this.run = undefined
    if (run?.count) this.adapter.splice(run.index, run.count, run.replaced)
  }

  private begin(writesLeft: number, isInterruptible: boolean): Stage {
    currentWrite.commitStaged?.()
    this.stage = {
      before: Array.prototype.slice.call(this.adapter.all()),
      writesLeft,
      isInterruptible,
      repeats: 0,
    }
    // The pattern may have been a coincidence, and then no last write will come.
    if (isInterruptible) currentWrite.commitStaged = this.interrupt
    this.expireSoon()
    return this.stage
  }

  private beginSwap(isInterruptible: boolean): void {
    const stage = this.begin(Infinity, isInterruptible)
    stage.counts = new Map()
    if (inBatch()) checkAtEnd(this.commit)
  }

  private beginSwapWith(partner: IndexWriter | undefined): void {
    if (!partner) return
    const stage = this.begin(Infinity, true)
    stage.partner = partner
    partner.waitingSwap = this
  }

  private finishSwap(first: IndexWriter, index: number, value: unknown): void {
    this.waitingSwap = undefined
    // The first write must not enter the tree before the batch has begun.
    currentWrite.commitStaged = undefined
    atomically(() => {
      first.commit()
      this.setNow(index, value)
    })
  }

  private setStaged(stage: Stage, index: number, value: unknown): void {
    this.place(stage, index, value)
    stage.writesLeft--
    const isComplete = stage.counts ? stage.repeats === 0 : stage.writesLeft === 0
    if (isComplete) this.commit()
  }

  private place(stage: Stage, index: number, value: unknown): void {
    const { shown } = this.adapter
    while (shown.length < index) shown[shown.length] = undefined
    this.countItem(stage, shown[index], -1)
    this.countItem(stage, value, 1)
    shown[index] = value
  }

  /** Counts an item in or out of a swap. */
  private countItem(stage: Stage, item: unknown, change: 1 | -1): void {
    if (!stage.counts || typeof item !== 'object' || item === null) return
    const wasHere = () => findNode(item)?.parent === this.adapter.node || stage.before.includes(item)
    const before = stage.counts.get(item) ?? Number(wasHere())
    const after = before + change
    stage.counts.set(item, after)
    if (Math.max(before, after) > 1) stage.repeats += change
  }

  /** Ends a stage, and shows the items that the tree has again. */
  private unstage(stage: Stage): void {
    const { adapter } = this
    this.stage = undefined
    if (currentWrite.commitStaged === this.interrupt) currentWrite.commitStaged = undefined
    const { before } = stage
    const { head, tail } = equalEnds(adapter.shown, before)
    spliceArray(adapter.shown, head, adapter.length - head - tail, before.slice(head, before.length - tail))
    if (stage.wasRead) adapter.wakeReaders()
  }

  /** Ends the stage and the run once the running code is done. */
  private expireSoon(): void {
    if (this.isExpiryScheduled) return
    this.isExpiryScheduled = true
    queueMicrotask(() => {
      this.isExpiryScheduled = false
      try {
        this.commit()
      } catch (error) {
        // The code that made the write has returned, so there is nobody to throw to.
        console.error(error)
      }
      this.run = undefined
    })
  }
}
