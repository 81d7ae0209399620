import { nameOf, type Step } from './change.js'
import type { Part } from './part.js'

/** A document remembers at least this many notes, and at most twice as many. */
const GENERATION = 1000

/** The part that has left a path; null if it was deleted by someone who had not seen all its edits. */
export type Forward = readonly [from: readonly Step[], part: Part | null]

/** A path as text that starts with the text of each shorter one. */
export function pathText(path: readonly Step[]): string {
  return path.map((step) => JSON.stringify(nameOf(step))).join('')
}

/**
 * What has left where, so that a change addressed to an old place follows it. Whole generations
 * are forgotten at once, which makes that the same on every replica, whatever it rolled back.
 */
export class Forwarding {
  private tables: Map<string, Forward>[]

  constructor(
    generations: readonly (readonly Forward[])[],
    private readonly onUndo: (undo: () => void) => void,
  ) {
    this.tables = [0, 1].map((age) => new Map(generations[age]?.map((note) => [pathText(note[0]), note])))
  }

  get isEmpty(): boolean {
    return this.tables.every((table) => table.size === 0)
  }

  /** The newer and the older notes. */
  get generations(): Forward[][] {
    return this.tables.map((table) => [...table.values()])
  }

  /** The note on the longest path that goes on from `walked` along `rest`. */
  lookUp(walked: readonly Step[], rest: readonly Step[]): Forward | undefined {
    if (this.isEmpty) return undefined
    let found
    let key = pathText(walked)
    for (const step of rest) {
      key += pathText([step])
      found = this.tables[0].get(key) ?? this.tables[1].get(key) ?? found
    }
    return found
  }

  /** Notes what has left `from`; `undefined` takes the note away. */
  note(from: readonly Step[], part: Part | null | undefined): void {
    const { tables } = this
    const key = pathText(from)
    for (const table of tables) {
      const old = table.get(key)
      if (table.delete(key)) this.onUndo(() => table.set(key, old!))
    }
    if (part === undefined) return
    if (tables[0].size >= GENERATION) this.tables = [new Map(), tables[0]]
    this.tables[0].set(key, [from, part])
    this.onUndo(() => {
      this.tables[0].delete(key)
      this.tables = tables
    })
  }

  /** Makes the notes on what has left the thing at `from` hold under its new path too. */
  carry(from: readonly Step[], to: readonly Step[]): void {
    const start = pathText(from)
    const inside: [string, Forward][] = []
    for (const table of this.tables) {
      table.forEach((note, key) => {
        if (note[0].length > from.length && key.startsWith(start)) inside.push([key, note])
      })
    }
    // Sorted, because a rollback changes the order within a table.
    inside.sort(([a], [b]) => (a < b ? -1 : 1))
    for (const [, [path, part]] of inside) this.note([...to, ...path.slice(from.length)], part)
  }
}
