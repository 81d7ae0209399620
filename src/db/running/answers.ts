import { computed, onBecomeObserved, onBecomeUnobserved, type IComputedValue } from 'mobx'
import { currentWrite } from '../../store/current-write.js'
import { equalEntries, equalPlain } from '../../store/json.js'
import { isTracking, withObservedHooks } from '../../store/mobx-internals.js'
import type { CollectionNode } from '../indexes/collection-node.js'
import { fingerprint, type Selection } from '../language/clause.js'
import type { Total } from '../values/total.js'
import { Evaluator, type Subset } from './evaluator.js'
import { matchesByPosition } from './index-window.js'
import { LiveView, type Matches } from './live-view.js'
import { Scan } from './scan.js'

/** Something to find out from the first `wanted` matches of a selection. */
export interface Question<T> {
  /** Tells it from the other questions about the same selection. */
  readonly name: string
  readonly selection: Selection
  readonly wanted: number
  read(matches: Matches, total?: Total): T
}

/** The answers that some reaction observes, by their questions. */
export type LiveAnswers = Map<string, IComputedValue<unknown>>

/** From this many wanted matches on, it pays to look for a way that does not go over those before the last. */
const DEEP = 500

const fingerprints = new WeakMap<Selection, string>()

/**
 * Answers a question. In a reaction it is kept live, and wakes the reaction only when the answer
 * differs. Elsewhere it comes from the live work if there is some, or else from one scan.
 */
export function answerQuestion<T>(collection: CollectionNode, question: Question<T>, subset?: Subset): T {
  const { name, selection, wanted } = question
  const { live } = subset ?? collection
  const isObserved = isTracking()
  // MobX has not heard of the writes that are being held back, so what it has cached is of no use.
  if (!currentWrite.deferred && (isObserved || live.size > 0)) {
    const key = selectionKey(selection)
    const read = () => readLive(collection, question, subset)
    if (isObserved || live.has(name + key)) return shared(live, name + key, () => read, equalPlain)
    if (live.has(key)) return read()
  }
  subset?.observe()
  const evaluator = new Evaluator(collection, selection, subset)
  const matches = isDeepPage(question) ? matchesByPosition(evaluator) : undefined
  return question.read(matches ?? new Scan(evaluator, wanted).entries)
}

/** Reads from the live view that the questions about a selection share, unless an index has the page at hand. */
function readLive<T>(collection: CollectionNode, question: Question<T>, subset: Subset | undefined): T {
  const { selection, wanted } = question
  const newEvaluator = () => new Evaluator(collection, selection, subset)
  const matches = isDeepPage(question) ? matchesByPosition(newEvaluator()) : undefined
  if (matches) {
    collection.observe()
    return question.read(matches)
  }
  const { live } = subset ?? collection
  const startView = () => follow(new LiveView(newEvaluator(), wanted))
  const [view] = shared(live, selectionKey(selection), startView, equalEntries)
  return question.read(view.first(wanted), view.total)
}

/** Whether a question has no filter, and is about a stretch that ends far from the first record. */
function isDeepPage({ selection, wanted }: Question<unknown>): boolean {
  return wanted >= DEEP && wanted < Infinity && selection.clauses.length === 0
}

/** Calls the function that `create` gives. Reactions share one call, and wake only when its result differs. */
export function liveAnswer<T>(live: LiveAnswers, key: string, create: () => () => T): T {
  const isLive = !currentWrite.deferred && (isTracking() || live.has(key))
  return isLive ? shared(live, key, create, equalPlain) : create()()
}

/** Text that is the same for selections that can share one live view. */
export function selectionKey(selection: Selection): string {
  let key = fingerprints.get(selection)
  if (key === undefined) {
    // The order of the conditions makes no difference.
    key = fingerprint({ ...selection, clauses: selection.clauses.map(fingerprint).sort() })
    fingerprints.set(selection, key)
  }
  return key
}

/** The body of a view's computed. With the version in its value, MobX sees when the matches change. */
function follow(view: LiveView): () => readonly [LiveView, number] {
  return () => {
    view.sync()
    return [view, view.version]
  }
}

/** Reads the computed with this key. It can be found for as long as it is observed, and no longer. */
function shared<T>(
  live: LiveAnswers,
  key: string,
  create: () => () => T,
  equals: (a: T, b: T) => boolean,
): T {
  const found = live.get(key)
  if (found) return found.get() as T
  const box = computed(create(), { equals })
  onBecomeObserved(box, () => live.set(key, box))
  onBecomeUnobserved(box, () => {
    if (live.get(key) === box) live.delete(key)
  })
  return withObservedHooks(() => box.get())
}
