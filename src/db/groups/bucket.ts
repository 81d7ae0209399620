import { createAtom, type IComputedValue } from 'mobx'
import { notify, type Notifier } from '../../store/batch.js'
import type { Subset } from '../running/evaluator.js'
import type { Row } from '../table/row.js'
import type { SortKey } from '../values/keys.js'

/** The log keeps at least this many changes, however few rows there are. */
const MIN_LOG = 16

/** An atom that also reports a change that was rolled back, since a rollback replaces rows. */
export class Signal implements Notifier {
  readonly atom = createAtom('groups')

  reportChanged(): void {
    this.atom.reportChanged()
  }

  resync(): void {
    notify(this)
  }
}

/** The rows of one group. It logs their changes as a table does, so that live views can follow it. */
export class Bucket extends Signal implements Subset {
  readonly rows = new Set<Row>()
  readonly live = new Map<string, IComputedValue<unknown>>()
  version = 0
  /** What users hold of it, once they have asked for it. */
  group: unknown
  private log: Row[] = []

  constructor(
    private readonly grouping: { refresh(): void },
    /** The key at each path that is grouped by. */
    readonly keys: readonly SortKey[],
    /** The values that the keys were made from. A link's value is its id. */
    readonly values: readonly unknown[],
  ) {
    super()
  }

  observe(): void {
    this.grouping.refresh()
    this.atom.reportObserved()
  }

  size(): number {
    this.observe()
    return this.rows.size
  }

  changedSince(version: number): Row[] | undefined {
    const start = this.log.length - (this.version - version)
    return start < 0 ? undefined : this.log.slice(start)
  }

  /** Notes that a row came, went or changed. */
  logChange(row: Row): void {
    this.version++
    // Without a live view, nothing would read the log.
    const kept = this.live.size > 0 ? MIN_LOG + this.rows.size : 0
    this.log.push(row)
    if (this.log.length > 2 * kept) this.log.splice(0, this.log.length - kept)
  }
}
