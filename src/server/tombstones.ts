import type { PathStep } from '../document/change.js'
import { pathText } from '../document/forwarding.js'
import type { Sql } from './database.js'

/** A document remembers at least this many tombstones. Using one up counts as another. */
const KEPT = 10_000

/** What an operator has deleted, and may therefore put back once. */
export interface Tombstone {
  readonly id: string
  /** The operator's id, as in `statekeep_clients`. */
  readonly operator: string
  /** Where it was. For a link that the delete cut, this is the field and then the deleted record's id. */
  readonly path: readonly PathStep[]
  /** Absent for a link. */
  readonly record?: DeletedRecord
}

/** Enough to recognize a record, and none of its data. */
export interface DeletedRecord {
  readonly className: string
  /** The fingerprints of its fields, by JSON name. */
  readonly fields: Readonly<Record<string, string>>
  /** The fingerprints of its keys that no field claims. */
  readonly strays: readonly string[]
  /** The fields that the operator could have changed before the delete. */
  readonly editable: readonly string[]
}

/** What one push did to the tombstones, as a row stores it. */
interface Batch {
  readonly added: Tombstone[]
  readonly used: string[]
}

/** A batch that is in the database. */
interface StoredBatch {
  /** The position in the log after the push. */
  readonly position: number
  readonly batch: Batch
  readonly size: number
}

/**
 * The tombstones of one document. They are stored as the parts below 0 of its snapshot, which no client
 * is sent. So the tables need no new format, and a server that knows nothing of them can share them.
 */
export class Tombstones {
  /** Their stored size, in characters. */
  size = 0
  private readonly byId = new Map<string, Tombstone>()
  private readonly byPlace = new Map<string, Set<Tombstone>>()
  private readonly rows: StoredBatch[] = []
  /** How many tombstones the rows add or use up. */
  private entries = 0
  private unsaved: Batch = { added: [], used: [] }

  /** An operator's tombstones at a path, the newest first. */
  at(operator: string, path: readonly PathStep[]): Tombstone[] {
    return [...(this.byPlace.get(placeKey({ operator, path })) ?? [])].reverse()
  }

  /** All of an operator's tombstones, the newest first. */
  of(operator: string): Tombstone[] {
    return [...this.byId.values()].filter((each) => each.operator === operator).reverse()
  }

  /** Takes in what an accepted change set did. */
  record(added: readonly Tombstone[], used: Iterable<Tombstone>): void {
    for (const { id } of used) {
      this.forget(id)
      this.unsaved.used.push(id)
    }
    for (const tombstone of added) {
      this.remember(tombstone)
      this.unsaved.added.push(tombstone)
    }
  }

  /** Reads the rows that were written after those that it has. */
  async load(sql: Sql, document: string): Promise<void> {
    const rows = await sql<{ part: number; text: string }>(
      'SELECT part, text FROM statekeep_snapshots WHERE document = $1 AND part < $2 ORDER BY part DESC',
      [document, -(this.rows.at(-1)?.position ?? 0)],
    )
    for (const { part, text } of rows) {
      const batch = JSON.parse(text) as Batch
      for (const tombstone of batch.added) this.remember(tombstone)
      for (const id of batch.used) this.forget(id)
      this.addRow({ position: -part, batch, size: text.length })
    }
  }

  /** Stores what was recorded, in the transaction that extends the log to `position`. */
  async save(sql: Sql, document: string, position: number): Promise<void> {
    const batch = this.unsaved
    if (entriesIn(batch) === 0) return
    this.unsaved = { added: [], used: [] }
    const text = JSON.stringify(batch)
    this.addRow({ position, batch, size: text.length })
    await sql(
      `WITH dropped AS (DELETE FROM statekeep_snapshots WHERE document = $1 AND part < 0 AND part > $4)
       INSERT INTO statekeep_snapshots VALUES ($1, $2, $3)`,
      [document, -position, text, -this.rows[0].position],
    )
  }

  /** Whole rows are dropped, so that a large delete is undone whole or not at all. */
  private addRow(row: StoredBatch): void {
    this.rows.push(row)
    this.entries += entriesIn(row.batch)
    this.size += row.size
    while (this.entries - entriesIn(this.rows[0].batch) >= KEPT) {
      const [{ batch, size }] = this.rows.splice(0, 1)
      for (const { id } of batch.added) this.forget(id)
      this.entries -= entriesIn(batch)
      this.size -= size
    }
  }

  private remember(tombstone: Tombstone): void {
    const place = placeKey(tombstone)
    const here = this.byPlace.get(place) ?? new Set<Tombstone>()
    here.add(tombstone)
    this.byPlace.set(place, here)
    this.byId.set(tombstone.id, tombstone)
  }

  private forget(id: string): void {
    const tombstone = this.byId.get(id)
    if (!tombstone) return
    this.byId.delete(id)
    const place = placeKey(tombstone)
    const here = this.byPlace.get(place)
    here?.delete(tombstone)
    if (here?.size === 0) this.byPlace.delete(place)
  }
}

/** Deletes a document's tombstones, which must not bring back what a migration has changed. */
export async function dropTombstones(sql: Sql, document: string): Promise<void> {
  await sql('DELETE FROM statekeep_snapshots WHERE document = $1 AND part < 0', [document])
}

function placeKey({ operator, path }: Pick<Tombstone, 'operator' | 'path'>): string {
  return `${operator} ${pathText(path)}`
}

function entriesIn({ added, used }: Batch): number {
  return added.length + used.length
}
