import { nameOf, type Moves, type Note, type Step } from './change.js'

/** A document remembers at least this many notes, and at most twice as many. */
const GENERATION = 1000

/** A path as text that starts with the text of each shorter one. */
export function pathText(path: readonly Step[]): string {
  return path.map((step) => JSON.stringify(nameOf(step))).join('')
}

/**
 * Where things went, so that a change addressed to an old place follows them. Whole generations
 * are forgotten at once, which makes that the same on every replica, whatever it rolled back.
 */
export class Forwarding {
  private tables: Map<string, Note>[]

  constructor(
    moves: Moves = [],
    private readonly onUndo: (undo: () => void) => void,
  ) {
    this.tables = [0, 1].map((age) => new Map(moves[age]?.map((note) => [pathText(note[0]), note])))
  }

  get isEmpty(): boolean {
    return this.tables.every((table) => table.size === 0)
  }

  toJSON(): Moves {
    return this.tables.map((table) => [...table.values()])
  }

  /** The note on the longest start of a path that has one. */
  lookUp(path: readonly Step[]): Note | undefined {
    let found
    let key = ''
    for (const step of this.isEmpty ? [] : path) {
      key += pathText([step])
      found = this.tables[0].get(key) ?? this.tables[1].get(key) ?? found
    }
    return found
  }

  /** Notes where the thing at `from` went; `undefined` takes the note away. */
  note(from: readonly Step[], to: Note[1] | undefined): void {
    const { tables } = this
    const key = pathText(from)
    for (const table of tables) {
      const old = table.get(key)
      if (table.delete(key)) this.onUndo(() => table.set(key, old!))
    }
    if (to === undefined) return
    if (tables[0].size >= GENERATION) this.tables = [new Map(), tables[0]]
    this.tables[0].set(key, [from, to])
    this.onUndo(() => {
      this.tables[0].delete(key)
      this.tables = tables
    })
  }

  /** Makes the notes on what has left the thing at `from` hold under its new path too. */
  carry(from: readonly Step[], to: readonly Step[]): void {
    const start = pathText(from)
    const inside: [string, Note][] = []
    for (const table of this.tables) {
      table.forEach((note, key) => {
        if (note[0].length > from.length && key.startsWith(start)) inside.push([key, note])
      })
    }
    // Sorted, because a rollback changes the order within a table.
    inside.sort(([a], [b]) => (a < b ? -1 : 1))
    for (const [, [path, target]] of inside) this.note([...to, ...path.slice(from.length)], target)
  }
}
