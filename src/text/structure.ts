// Turns the items of a Y.Doc into the runs of a squash, and back.

import * as Y from 'yjs'
import { invariant } from '../store/invariant.js'
import type { CharacterId } from './digits.js'
import { isAhead, type Run } from './runs.js'

/** A run with its right neighbour spelled out. */
interface PlainRun extends Run {
  readonly right: CharacterId | null
}

/** The runs of a document that holds one text, each after those that it names. */
export function runsOf({ store }: Y.Doc): Run[] {
  // Each queue is reversed, so that a client's next run is the last.
  let queues = [...store.clients.values()].map((structs) => joinItems(structs).reverse())
  const runs: Run[] = []
  const ends = new Map<number, number>()
  const isListed = (id: CharacterId | null) => !id || id.clock < (ends.get(id.client) ?? 0)
  while (queues.length > 0) {
    const countBefore = runs.length
    for (const queue of queues) {
      for (let run = queue.at(-1); run && isListed(run.left) && isListed(run.right); run = queue.at(-1)) {
        queue.pop()
        ends.set(run.client, run.clock + run.length)
        const inherits = run.left && isSame(run.right, itemWith(store, run.left).rightOrigin)
        runs.push(inherits ? { ...run, right: 'inherited' } : run)
      }
    }
    queues = queues.filter((queue) => queue.length > 0)
    invariant(
      queues.length === 0 || runs.length > countBefore,
      'runs that do not name each other in a circle',
    )
  }
  return runs
}

/** Fills an empty text with the runs that `readRuns` has checked, and with their characters. */
export function loadRuns(transaction: Y.Transaction, text: Y.Text, runs: readonly Run[], characters: string) {
  const { store } = transaction.doc
  for (const { client, clock, length, isDeleted, left, right } of runs) {
    const id = Y.createID(client, clock)
    skipTo(transaction, id)
    // Which characters a run has is known only once all the runs are in their places.
    const content = isDeleted ? new Y.ContentDeleted(length) : new Y.ContentString('\0'.repeat(length))
    const rightId = right === 'inherited' ? left && itemWith(store, left).rightOrigin : right
    addItem(transaction, new Y.Item(id, null, left, null, rightId, text, null, content))
  }

  let used = 0
  for (let item = text._start; item; item = item.right) {
    if (!(item.content instanceof Y.ContentString)) continue
    item.content.str = characters.slice(used, used + item.length)
    used += item.length
  }
}

/** Marks a client's missing clocks before an id as gone for good, and says whether there were any. */
export function skipTo(transaction: Y.Transaction, { client, clock }: CharacterId): boolean {
  const expected = Y.getState(transaction.doc.store, client)
  if (clock <= expected) return false
  new Y.GC(Y.createID(client, expected), clock - expected).integrate(transaction, 0)
  return true
}

/** Puts an item in its place. Both of its neighbours must be there. */
export function addItem(transaction: Y.Transaction, item: Y.Item): void {
  // Despite its name, this is what looks the neighbours up.
  item.getMissing(transaction, transaction.doc.store)
  item.integrate(transaction, 0)
}

/** One client's items as runs. Yjs cuts an item wherever another is inserted, and those pieces are joined again. */
function joinItems(structs: readonly (Y.Item | Y.GC)[]): PlainRun[] {
  const runs: PlainRun[] = []
  for (const struct of structs) {
    if (!(struct instanceof Y.Item)) continue
    const { id, length, deleted: isDeleted, origin: left, rightOrigin: right } = struct
    const last = runs.at(-1)
    const goesOn = last && isAhead(id, last, last.length) && isAhead(id, left, 1) && isSame(right, last.right)
    if (goesOn && last.isDeleted === isDeleted) last.length += length
    else runs.push({ client: id.client, clock: id.clock, length, isDeleted, left, right })
  }
  return runs
}

function isSame(id: CharacterId | null, other: CharacterId | null): boolean {
  return id === other || isAhead(id, other, 0)
}

function itemWith(store: Y.Doc['store'], id: CharacterId): Y.Item {
  return Y.getItem(store, id) as Y.Item
}
