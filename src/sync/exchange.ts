import { defined } from '../store/invariant.js'
import { RemoteError, type Pulled, type Remote, type RemoteRequest } from './remote.js'
import { withEmptyLists, mergeChangeSets } from './first-contact.js'
import type { SyncHost } from '../persist/sync-host.js'
import type { Ledger, PendingChangeSet } from '../persist/log/ledger.js'
import type { Driver } from './driver.js'
import { sleep, unlessAborted } from './waiting.js'
import { shortId } from '../document/index.js'

const BATCH_SIZE = 100
/** How often in a row other devices may get their write in first, before backing off. */
const MOST_LOST_RACES = 30
const RACE_PAUSE_MS = 20

/** Describes the profile's position to a remote. */
function requestOf(host: SyncHost, ledger: Ledger, signal: AbortSignal): RemoteRequest {
  const { client, cursor, outbox, counter } = ledger
  const settled = outbox.length > 0 ? outbox[0].counter - 1 : counter
  return { name: host.name, version: host.version, client, cursor, settled, signal }
}

const isRejection = (error: unknown): error is RemoteError =>
  error instanceof RemoteError && error.code === 'rejected'

/** Has the engine talk to a `Remote`. */
export function driverFor(host: SyncHost, remote: Remote): Driver {
  const watch: Driver['watch'] = async (signal, hint) => {
    const ledger = defined(host.ledger(), 'a ledger while syncing')
    await remote.watch?.(requestOf(host, ledger, signal), hint)
  }
  return {
    get pollMs() {
      return remote.pollMs
    },
    watch: remote.watch && watch,
    async exchange({ signal, pulls }) {
      const exchange = new Exchange(host, remote, signal)
      if (pulls) await exchange.pull()
      await exchange.push()
    },
  }
}

/** One conversation with the remote. All that it learns goes into the log, and from there to every tab. */
class Exchange {
  constructor(
    private readonly host: SyncHost,
    private readonly remote: Remote,
    private readonly signal: AbortSignal,
  ) {}

  /** Pulls, and creates the document if there is none. */
  async pull(): Promise<void> {
    const request = this.request()
    const pulled = await this.answer(this.remote.pull(request))
    if (pulled) await this.take(request, pulled)
    else await this.create()
  }

  /** Pushes the change sets that are pending now. Those made meanwhile wait, so that this ends. */
  async push(): Promise<void> {
    const last = this.ledger().counter
    const batchSize = this.remote.batchSize ?? BATCH_SIZE
    let size = batchSize
    let lostRaces = 0
    while (this.request().settled < last) {
      const batch = this.ledger().outbox.slice(0, size)
      await this.markSent(batch[batch.length - 1].counter)
      const request = this.request()
      // Another tab's pull may have settled some of the batch meanwhile.
      if (request.settled >= batch[0].counter) continue
      try {
        await this.offer(request, batch)
      } catch (error) {
        if (!isRejection(error)) throw error
        // The remote did not say which one is to blame, so halve the batch until one is left.
        size = batch.length > 1 ? Math.floor(batch.length / 2) : batchSize
        if (batch.length === 1) await this.reject(request, batch[0], error)
        continue
      }
      const after = this.request()
      if (after.settled > request.settled) {
        lostRaces = 0
        continue
      }
      // Nothing was settled. Either another device wrote first, or the write went nowhere.
      if (after.cursor === request.cursor && lostRaces > 0) throw notKept()
      lostRaces++
      if (lostRaces > MOST_LOST_RACES) {
        throw new RemoteError(
          'remoteFailed',
          'Other devices keep writing first. The changes will be sent again',
        )
      }
      await sleep(Math.random() * RACE_PAUSE_MS * lostRaces, this.signal)
    }
  }

  /** Pushes one batch, and takes in what became of it. */
  private async offer(request: RemoteRequest, batch: PendingChangeSet[]): Promise<void> {
    const changeSets = batch.map(({ counter, changes }) => ({ counter, changes }))
    const state = (onRepair?: () => void) => {
      if (this.ledger().cursor === request.cursor) return this.host.stateWith(batch, onRepair)
      throw new RemoteError('remoteFailed', 'Another tab pulled meanwhile. The changes will be sent again')
    }
    const pulled = await this.answer(this.remote.push({ ...request, changeSets, state }))
    if (pulled) await this.take(request, pulled)
    else await this.pull()
  }

  /** Uploads the confirmed document as the remote's first state. */
  private async create(): Promise<void> {
    const request = this.request()
    const state = this.host.stateWith([])
    let pulled
    try {
      pulled = await this.answer(this.remote.create({ ...request, state }))
    } catch (error) {
      if (!isRejection(error)) throw error
      // One bad record must not keep the rest out: begin blank, and send the data as change sets. The
      // blank is created under another id, or it would look like the upload of our data.
      await this.host.append({ kind: 'merge' })
      await this.answer(this.remote.create({ ...request, client: shortId(), state: withEmptyLists(state) }))
    }
    pulled ??= await this.answer(this.remote.pull(request))
    if (!pulled) throw notKept()
    await this.take(request, pulled)
  }

  /** Writes what a pull has brought to the log, unless it is nothing new. */
  private async take(request: RemoteRequest, pulled: Pulled): Promise<void> {
    const { client, cursor: from, settled } = request
    const { cursor, counter, version = request.version, changeSets = [], rejected = [] } = pulled
    this.host.addConflicts(pulled.conflicts ?? [])
    if (version > request.version) {
      const cause = `The remote holds version ${version} of "${request.name}", and this app is version ${request.version}`
      throw new RemoteError('outdated', `${cause}. Load the newer app; pending changes are kept`)
    }
    if (counter > settled && (await this.isUsedElsewhere(counter))) {
      await this.host.append({ kind: 'rename', from: client, client: shortId() })
      return this.pull()
    }
    if (cursor === from && counter <= settled && !pulled.state) return
    let { state } = pulled
    if (state && version < request.version) state = this.host.migrate(state, version)
    // A remote that knows this client was created by it, and has its data already.
    const needsMerge = state && counter === 0 && this.ledger().merge
    const merged = state && needsMerge ? mergeChangeSets(this.host, state, changeSets) : undefined
    await this.host.append({
      kind: 'pull',
      client,
      from,
      cursor,
      counter,
      state,
      changeSets,
      rejected,
      merged,
    })
  }

  /**
   * A profile that was copied, or restored from a backup, shares its id with its other self. The remote
   * would take its new change sets for repeats. It shows in a counter that this profile never sent.
   */
  private async isUsedElsewhere(counter: number): Promise<boolean> {
    if (counter > this.ledger().sent) await this.host.catchUp()
    return counter > this.ledger().sent
  }

  /** Notes in the log, before they leave, that the remote may come to hold the change sets up to `counter`. */
  private async markSent(counter: number): Promise<void> {
    const { client, sent } = this.ledger()
    if (counter > sent) await this.host.append({ kind: 'send', client, counter })
  }

  /** Records a refused change set, as if a pull had reported it. */
  private reject(request: RemoteRequest, { counter }: PendingChangeSet, error: RemoteError): Promise<void> {
    const issues = error.issues ?? [{ path: [], code: error.code, message: error.message }]
    const cursor = defined(request.cursor, 'a pull before the first push')
    return this.take(request, { cursor, counter, rejected: [{ counter, issues }] })
  }

  private answer<T>(call: Promise<T>): Promise<T> {
    return unlessAborted(call, this.signal)
  }

  private request(): RemoteRequest {
    return requestOf(this.host, this.ledger(), this.signal)
  }

  /** The signal aborts when the tab stops leading or the ledger is erased, so nothing goes on after that. */
  private ledger(): Ledger {
    this.signal.throwIfAborted()
    return defined(this.host.ledger(), 'a ledger while syncing')
  }
}

function notKept(): RemoteError {
  return new RemoteError(
    'badResponse',
    'The remote accepted a write but does not show it. Check for a login page, proxy or cache in between',
  )
}
