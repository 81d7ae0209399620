import type { Change } from '../../../document/change.js'
import type { Driver, ExchangeOptions } from '../../driver.js'
import { stopsEverything } from '../backend/failures.js'
import type { WriteOutcome } from '../backend/rest-endpoint.js'
import type { CrudConnection } from './connection.js'
import type { Debounce } from './debounce.js'
import { pull } from './pull.js'
import { Push } from './push.js'

/** The exchanges with a REST API, for the engine to schedule. */
export class CrudDriver implements Driver {
  readonly keeps: (change: Change) => boolean
  /** The creates that are on their way. They outlast an exchange that is aborted. */
  private readonly underWay = new Map<string, Promise<WriteOutcome>>()
  private hasSucceeded = false
  /** What the last exchange threw, if nothing but a list went wrong in it. */
  private listFailure: unknown

  constructor(
    private readonly connection: CrudConnection,
    private readonly debounce: Debounce,
    readonly pollMs: number | undefined,
  ) {
    this.keeps = connection.model.keeps
  }

  delayMs(): number {
    return this.debounce.remaining()
  }

  hasPushedDespite(failure: unknown): boolean {
    return failure !== undefined && failure === this.listFailure
  }

  async exchange({ signal, pulls, isUrgent }: ExchangeOptions): Promise<void> {
    const { connection, debounce, underWay } = this
    const isLate = !this.hasSucceeded
    this.hasSucceeded = false
    this.listFailure = undefined
    // This needs no network: it settles the device's own fields, and queues what was there before the remote.
    await connection.reviser.revise(() => {})
    const pulled = pulls ? await pull(connection, signal) : undefined
    const failures = pulled?.failures ?? []
    // One list that cannot be read must not keep every edit from being sent.
    const fatal = failures.find(stopsEverything)
    if (fatal) throw fatal
    if (isUrgent || debounce.remaining() === 0) {
      debounce.reset()
      await new Push(connection, { signal, pulled, isLate }, underWay).run()
      underWay.clear()
    }
    this.listFailure = failures[0]
    if (failures.length > 0) throw failures[0]
    this.hasSucceeded = true
  }
}
