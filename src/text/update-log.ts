import { defined } from '../store/invariant.js'
import {
  compareUpdates,
  isSquashKey,
  isStoredText,
  numberFor,
  readSquash,
  readUpdate,
  SEED,
  shareOf,
  versionWith,
  writeSquash,
  writeUpdate,
  type Squash,
  type StoredText,
  type Update,
} from './format.js'
import { Replica, type Editor } from './replica.js'
import { applySplices, type Splice } from './splices.js'

/** Fewer updates than this are not worth a squash. */
const FEWEST_TO_SQUASH = 32
/** A squash waits until it costs each of its updates no more characters than this. */
const SQUASH_COST = 50

/**
 * A stored text, read. Its text depends on nothing but what is stored, so all who hold that agree. As long as
 * each update was made in the version that those before it lead to, they are plain splices and need no Y.Doc.
 */
export class UpdateLog {
  text: string
  /** What is stored, by key. */
  private readonly values = new Map<string, string>()
  private readonly seed: string
  private readonly squashes: Squash[] = []
  /** The updates, as they were applied. */
  private readonly updates: Update[] = []
  /** The update that sorts last. */
  private latest: Update | undefined
  /** A fingerprint of the seed and of all updates, squashed or not. */
  private version: number
  private time = 0
  /** How many characters the squashes have besides their text. */
  private structureLength = 0
  private replica: Replica | undefined

  /** It throws if a part cannot be read. */
  constructor(stored: StoredText) {
    this.seed = stored[SEED]
    this.text = this.seed
    this.version = this.seed ? numberFor(this.seed) : 0
    this.values.set(SEED, this.seed)
    for (const key of Object.keys(stored).filter(isSquashKey).sort()) {
      const squash = readSquash(key, stored[key])
      this.values.set(key, stored[key])
      this.squashes.push(squash)
      this.text = squash.text
      this.structureLength += stored[key].length - squash.text.length
      this.version = versionWith(this.version, squash.version)
      this.time = Math.max(this.time, squash.time)
    }
    const baseCount = this.squashes.length + (this.seed ? 1 : 0)
    // There are several only if a diff has merged two stored texts key by key.
    if (baseCount > 1) this.text = this.requireReplica().toString()
    this.add(Object.entries(stored).filter(([key]) => !this.values.has(key)))
  }

  /** How many keys it has. */
  get size(): number {
    return this.values.size
  }

  /** Whether nobody has edited the seed. */
  get isUnedited(): boolean {
    return this.size === 1
  }

  /** Whether it has an update or a squash under this key. */
  has(key: string): boolean {
    return this.values.has(key)
  }

  /** The updates that a stored text has beyond this one; undefined if it differs in any other way. */
  newUpdatesIn(stored: StoredText): [string, string][] | undefined {
    const news: [string, string][] = []
    let shared = 0
    for (const key of Object.keys(stored)) {
      const known = this.values.get(key)
      if (known === undefined && !isSquashKey(key)) news.push([key, stored[key]])
      else if (known === stored[key]) shared++
      else return undefined
    }
    return shared === this.size ? news : undefined
  }

  /** Whether a stored text is this one without some updates. */
  isAheadOf(stored: StoredText, keys: readonly string[]): boolean {
    const entries = Object.entries(stored)
    if (entries.length + keys.length !== this.size || keys.some((key) => key in stored)) return false
    return entries.every(([key, value]) => this.values.get(key) === value)
  }

  /** Takes in updates, and gives their splices if it knows them. It throws if one cannot be read. */
  add(entries: readonly (readonly [string, string])[]): readonly Splice[] | undefined {
    const updates = entries.map(([key, value]) => readUpdate(key, value)).sort(compareUpdates)
    if (updates.length === 0) return []
    const comesLast = !this.latest || compareUpdates(this.latest, updates[0]) < 0
    let isSequential = true
    for (const [key, value] of entries) this.values.set(key, value)
    for (const update of updates) {
      isSequential &&= update.version === this.version
      this.note(update)
    }

    const splices = updates.flatMap((update) => update.splices)
    const text = isSequential ? applySplices(this.text, splices) : undefined
    if (text !== undefined) {
      this.replica?.apply(updates)
      this.text = text
      return splices
    }
    return this.merge(updates, comesLast)
  }

  /** Has the Y.Doc merge updates that are noted already. `comesLast` says that they sort after all others. */
  private merge(updates: readonly Update[], comesLast: boolean): readonly Splice[] | undefined {
    const replica = this.replica ?? this.buildReplica(this.updates.slice(0, -updates.length))
    const merged = replica.applyAndDescribe(updates)
    // Beside a rejected update, the order of applying matters, so all must use the same.
    const isOutOfOrder = replica.hasGaps && !comesLast
    this.replica = isOutOfOrder ? this.buildReplica(this.updates) : replica
    this.text = this.replica.toString()
    return isOutOfOrder ? undefined : merged
  }

  /** Makes an edit, and gives the key and the value to store. `text` is its result. */
  edit(splices: readonly Splice[], text: string, editor: Editor): [string, string] {
    const update = {
      ...this.requireReplica().edit(splices, editor),
      time: this.time + 1,
      version: this.version,
    }
    const [key, value] = writeUpdate(update)
    this.values.set(key, value)
    this.note(update)
    this.text = text
    return [key, value]
  }

  /** The Y.Doc. It is built if need be. */
  requireReplica(): Replica {
    this.replica ??= this.buildReplica(this.updates)
    return this.replica
  }

  /** Whether enough updates have come since the last squash, and since the one that was tried at `triedAt`. */
  isSquashDue(triedAt: number): boolean {
    const count = Math.min(this.updates.length, this.time - triedAt)
    if (count < FEWEST_TO_SQUASH) return false
    return count * SQUASH_COST >= this.structureLength + this.text.length
  }

  /** Makes all of it one squash, and gives that as it is stored, with its time. */
  squash(): { stored: StoredText; time: number } {
    const { version, time, text } = this
    const squash = { version, time, text, runs: this.requireReplica().runs }
    const [key, value] = writeSquash(squash)
    return { stored: { [SEED]: '', [key]: value }, time }
  }

  /** The log of what `squash` has just given. It takes over the Y.Doc, so this one is of no more use. */
  squashedTo(stored: StoredText): UpdateLog {
    const log = new UpdateLog(stored)
    log.replica = defined(this.replica, 'the replica that was squashed')
    log.replica.hasGaps = false
    return log
  }

  private note(update: Update): void {
    this.updates.push(update)
    this.version = versionWith(this.version, shareOf(update))
    this.time = Math.max(this.time, update.time)
    if (!this.latest || compareUpdates(this.latest, update) < 0) this.latest = update
  }

  private buildReplica(updates: readonly Update[]): Replica {
    const replica = new Replica(this.seed, this.squashes)
    replica.apply(updates.toSorted(compareUpdates))
    return replica
  }
}

/** Queries read a record that is not built again and again. */
const texts = new WeakMap<StoredText, string>()

/** The text of a stored text. It throws if a part cannot be read. */
export function textOf(stored: StoredText): string {
  if (Object.keys(stored).length === 1) return stored[SEED]
  const text = texts.get(stored) ?? new UpdateLog(stored).text
  texts.set(stored, text)
  return text
}

/** The text of any JSON that is a stored text and can be read. */
export function shownText(json: unknown): string | undefined {
  try {
    return isStoredText(json) ? textOf(json) : undefined
  } catch {
    return undefined
  }
}
