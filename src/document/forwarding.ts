import { nameOf, type Anchors, type PathStep } from './change.js'
import type { Part } from './part.js'

/** A document remembers at least this many notes, and at most twice as many. */
const GENERATION = 1000

/** Says what has left a path. Only `from` and `part` are stored, and no path depends on the rest. */
export interface ForwardingNote {
  readonly from: readonly PathStep[]
  /** It is null if the part was deleted by someone who had not seen all its edits. */
  readonly part: Part | null
  /** Rises from each note to the next. */
  readonly order: number
  /** Where the part stood in the list that it left. */
  readonly anchors: Anchors | undefined
}

/** A path as text that starts with the text of each shorter one. */
export function pathText(path: readonly PathStep[]): string {
  return path.map((step) => JSON.stringify(nameOf(step))).join('')
}

/**
 * The notes on what has left where, so that a change addressed to an old place follows it. Whole generations
 * are forgotten at once, which makes that the same on every replica, whatever it rolled back.
 */
export class Forwarding {
  /** The newer and the older generation of notes, each by the text of `from`. */
  private tables: Map<string, ForwardingNote>[]
  private count = 0
  /** The paths that have ever had a note on a part, as text. */
  private readonly keysByPart = new WeakMap<Part, Set<string>>()

  constructor(
    generations: readonly (readonly (readonly [from: readonly PathStep[], part: Part | null])[])[],
    private readonly onUndo: (undo: () => void) => void,
  ) {
    this.tables = [new Map(), new Map()]
    for (const age of [1, 0]) {
      for (const [from, part] of generations[age] ?? []) {
        this.add(this.tables[age], pathText(from), from, part)
      }
    }
  }

  get isEmpty(): boolean {
    return this.tables.every((table) => table.size === 0)
  }

  /** The newer and the older notes, each in the order in which they were made. */
  get generations(): ForwardingNote[][] {
    return this.tables.map((table) => [...table.values()].sort((a, b) => a.order - b.order))
  }

  /** The note on exactly this path. */
  at(path: readonly PathStep[]): ForwardingNote | undefined {
    return this.isEmpty ? undefined : this.byKey(pathText(path))
  }

  /** The notes that lead to a part, the latest first. */
  leadingTo(part: Part): ForwardingNote[] {
    const notes: ForwardingNote[] = []
    for (const key of this.keysByPart.get(part) ?? []) {
      const note = this.byKey(key)
      if (note?.part === part) notes.push(note)
    }
    return notes.sort((a, b) => b.order - a.order)
  }

  /** The note on the longest path that goes on from `walked` along `rest`. */
  lookUp(walked: readonly PathStep[], rest: readonly PathStep[]): ForwardingNote | undefined {
    if (this.isEmpty) return undefined
    let found
    let key = pathText(walked)
    for (const step of rest) {
      key += pathText([step])
      found = this.byKey(key) ?? found
    }
    return found
  }

  /** Notes what has left `from`; `undefined` takes the note away. */
  note(from: readonly PathStep[], part: Part | null | undefined, anchors?: Anchors): void {
    const { tables } = this
    const key = pathText(from)
    for (const table of tables) {
      const old = table.get(key)
      if (!old) continue
      table.delete(key)
      this.onUndo(() => table.set(key, old))
    }
    if (part === undefined) return
    if (tables[0].size >= GENERATION) this.tables = [new Map(), tables[0]]
    this.add(this.tables[0], key, from, part, anchors)
    this.onUndo(() => {
      this.tables[0].delete(key)
      this.tables = tables
    })
  }

  /** Makes the notes on what has left the thing at `from` hold under its new path too. */
  carry(from: readonly PathStep[], to: readonly PathStep[]): void {
    const start = pathText(from)
    const inside: [string, ForwardingNote][] = []
    for (const table of this.tables) {
      table.forEach((note, key) => {
        if (note.from.length > from.length && key.startsWith(start)) inside.push([key, note])
      })
    }
    // Sorted, because a rollback changes the order within a table.
    inside.sort(([a], [b]) => (a < b ? -1 : 1))
    for (const [, note] of inside) {
      this.note([...to, ...note.from.slice(from.length)], note.part, note.anchors)
    }
  }

  private byKey(key: string): ForwardingNote | undefined {
    return this.tables[0].get(key) ?? this.tables[1].get(key)
  }

  private add(
    table: Map<string, ForwardingNote>,
    key: string,
    from: readonly PathStep[],
    part: Part | null,
    anchors?: Anchors,
  ): void {
    this.count++
    table.set(key, { from, part, order: this.count, anchors })
    if (part) this.keysByPart.set(part, (this.keysByPart.get(part) ?? new Set<string>()).add(key))
  }
}
