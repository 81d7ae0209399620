// Leadership keeps one tab of a profile talking to the remote. Each tab has one role:
//
//   following  Another tab leads, or none does. This one pings the leader every two seconds. If there is
//              none, or it is silent or says goodbye, this one appends a claim to the log.
//   leading    The ledger names this tab, which runs the scheduler and answers the others.
//   asleep     The page is frozen or going away, or syncing has stopped. It claims nothing.
//
//   following → leading    the ledger comes to name this tab
//   leading   → following  the ledger names another tab, or none
//   either    → asleep     `freeze`, `pagehide` or `stop()`; a leader says goodbye
//   asleep    → following  `resume`, `pageshow` or becoming visible, unless `stop()` was called
//
// The log decides who leads: a claim names the leader that it replaces, so of two claims only the first
// counts. Two leaders for a moment do no harm. A Web Lock would not do: a frozen tab keeps its lock, and
// plain http has none.
import { PersistError } from '../store/errors.js'
import { isRecord, type Json } from '../store/json.js'
import { shortId } from '../document/index.js'
import type { SyncHost } from '../persist/sync-host.js'
import { SyncScheduler } from './scheduler.js'
import type { Driver } from './driver.js'
import { decodeError, encodeError, type LeaderMessage } from './leader-messages.js'
import { idleTimer, sleep, type Timer, unlessAborted } from './waiting.js'

const CHECK_EVERY_MS = 2000
const PING_MS = 500
/** More than one, because a tab that was itself held up sees its timers fire before the answer. */
const PINGS = 2

/** How an exchange ended. */
interface ExchangeResult {
  readonly error?: PersistError
}

interface Leading {
  readonly kind: 'leading'
  readonly scheduler: SyncScheduler
  lastResult?: ExchangeResult
}

type Role = { readonly kind: 'following' | 'asleep' } | Leading

/** One tab's part in choosing the tab that talks to the remote. */
export class Leadership {
  private role: Role = { kind: 'following' }
  /** Aborted by `stop()`, which removes every listener. */
  private readonly lifetime = new AbortController()
  private timer: Timer
  /** The check on the leader that is under way. */
  private checking?: Promise<void>
  private hasHeardLeader = false
  /** The ids of the other tabs' calls of `now()` that this tab is serving. */
  private readonly serving = new Set<string>()
  /** This tab's calls of `now()` that wait for the leader, by id. */
  private readonly asked = new Map<string, (error?: PersistError) => void>()

  constructor(
    private readonly host: SyncHost,
    private readonly driver: Driver,
    /** Called with the result of the leader's last exchange, whichever tab leads. */
    private readonly onOutcome: (error: PersistError | undefined, isOwn: boolean) => void,
  ) {}

  /** Call once the ledger is there. */
  start(): void {
    const { signal } = this.lifetime
    if (signal.aborted) return
    signal.addEventListener('abort', this.host.onFold(this.updateRole))
    signal.addEventListener('abort', this.host.onMessage(this.receive))
    const page = globalThis.document as Document | undefined
    const on = (target: Partial<EventTarget> | undefined, type: string, listener: () => void) =>
      target?.addEventListener?.(type, listener, { signal })
    on(globalThis, 'pagehide', () => void this.resign())
    on(page, 'freeze', () => this.stepAside())
    on(globalThis, 'pageshow', this.wake)
    on(page, 'resume', this.wake)
    on(globalThis, 'online', () => {
      if (!this.isAsleep) this.wake()
    })
    on(page, 'visibilitychange', () => {
      if (!page?.hidden) this.wake()
    })
    this.watchLeader()
  }

  /** Has the leader push and pull at once, and follows the lead from tab to tab until one has. */
  async now(): Promise<void> {
    const { signal } = this.lifetime
    const id = shortId()
    const done = new Promise<ExchangeResult>((resolve) => this.asked.set(id, (error) => resolve({ error })))
    try {
      while (true) {
        signal.throwIfAborted()
        if (this.scheduler) {
          try {
            return await this.scheduler.now()
          } catch (error) {
            if (error instanceof PersistError) throw error
            // The scheduler was stopped, so the lead has moved on.
            continue
          }
        }
        this.post({ sync: 'now', id })
        const checked = this.checkLeader().then(() => (this.scheduler ? undefined : sleep(PING_MS, signal)))
        const answer = await unlessAborted(Promise.race([done, checked]), signal)
        if (answer?.error) throw answer.error
        if (answer) return await this.host.catchUp()
      }
    } finally {
      this.asked.delete(id)
    }
  }

  /** Has the leader pull, whichever tab that is. */
  pullSoon(): void {
    if (this.scheduler) this.scheduler.wake()
    else this.post({ sync: 'wake' })
  }

  /** Stops for good, and hands the lead on. */
  async stop(): Promise<void> {
    this.lifetime.abort()
    clearTimeout(this.timer)
    await this.resign()
  }

  /** The scheduler, while this tab leads. */
  private get scheduler(): SyncScheduler | undefined {
    return this.role.kind === 'leading' ? this.role.scheduler : undefined
  }

  private get isAsleep(): boolean {
    return this.role.kind === 'asleep'
  }

  /** Goes to sleep. A leader tells the others, so that one of them takes over at once. */
  private stepAside(): void {
    const { scheduler } = this
    this.role = { kind: 'asleep' }
    if (!scheduler) return
    this.post({ sync: 'bye', tab: this.host.tab })
    scheduler.stop()
  }

  /**
   * Steps aside and writes that to the log. The next tab to open then need not wait for an answer, and
   * another tab hears of the conflicts of this one's pending edits.
   */
  private async resign(): Promise<void> {
    const { host } = this
    this.stepAside()
    const ledger = host.ledger()
    const hasPending = !!ledger && (host.unsaved() > 0 || ledger.outbox.some(({ tab }) => tab === host.tab))
    if (ledger?.leader === host.tab || hasPending) {
      await host.append({ kind: 'lead', from: host.tab }).catch(() => {})
    }
  }

  private readonly wake = (): void => {
    if (this.isAsleep) this.role = { kind: 'following' }
    this.scheduler?.wake()
    this.watchLeader()
  }

  /** Starts or stops leading, as the ledger says. */
  private readonly updateRole = (): void => {
    if (this.isAsleep) return
    const { scheduler } = this
    if (this.host.ledger()?.leader !== this.host.tab) {
      this.role = { kind: 'following' }
      scheduler?.stop()
      return
    }
    if (!scheduler) this.role = this.newLeadingRole()
    this.scheduler?.check()
  }

  private newLeadingRole(): Leading {
    const role: Leading = {
      kind: 'leading',
      scheduler: new SyncScheduler(this.host, this.driver, (error) => {
        role.lastResult = { error }
        this.onOutcome(error, true)
        this.announce()
      }),
    }
    return role
  }

  /** Checks on the leader now, and at intervals from now on. */
  private readonly watchLeader = (): void => {
    clearTimeout(this.timer)
    if (this.lifetime.signal.aborted) return
    this.timer = idleTimer(this.watchLeader, CHECK_EVERY_MS)
    // A claim fails only when storage does, which `saved.status` shows. The next check tries again.
    this.checkLeader().catch(() => {})
  }

  private checkLeader(): Promise<void> {
    this.updateRole()
    this.checking ??= this.claimIfSilent().finally(() => {
      this.checking = undefined
    })
    return this.checking
  }

  private async claimIfSilent(): Promise<void> {
    const leader = this.host.ledger()?.leader
    if (this.role.kind !== 'following') return
    this.hasHeardLeader = false
    for (let pings = 0; leader && pings < PINGS; pings++) {
      this.post({ sync: 'ping' })
      await sleep(PING_MS, this.lifetime.signal)
      if (this.hasHeardLeader || this.scheduler) return
    }
    await this.claim(leader)
  }

  /** Claims the lead from the tab `from`, unless the log shows that a third tab has taken it. */
  private async claim(from: string | undefined): Promise<void> {
    const { host } = this
    await host.flush()
    await host.catchUp()
    const leader = host.ledger()?.leader
    if (this.isAsleep || (leader !== undefined && leader !== from)) return
    await host.append({ kind: 'lead', from: leader, tab: host.tab })
    this.post({ sync: 'ping' })
  }

  private readonly receive = (json: Json): void => {
    const message = (isRecord(json) ? json : {}) as LeaderMessage
    switch (message.sync) {
      case 'ping':
        this.scheduler?.pullIfOverdue()
        this.announce()
        break
      case 'leading':
        this.hasHeardLeader = true
        if (message.tried && !this.scheduler) this.onOutcome(decodeError(message.error), false)
        break
      case 'bye':
        // The leader's own resignation may land between the look at the log and the claim.
        this.claim(message.tab)
          .then(this.watchLeader)
          .catch(() => {})
        break
      case 'wake':
        this.scheduler?.wake()
        break
      case 'now':
        void this.serve(message.id)
        break
      case 'done':
        this.asked.get(message.id)?.(decodeError(message.error))
    }
  }

  /** Runs an exchange for another tab. If the lead is lost meanwhile, that tab asks the next leader. */
  private async serve(id: string): Promise<void> {
    if (!this.scheduler || this.serving.has(id)) return
    this.serving.add(id)
    try {
      await this.scheduler.now()
      this.post({ sync: 'done', id })
    } catch (error) {
      if (error instanceof PersistError) this.post({ sync: 'done', id, error: encodeError(error) })
    }
    this.serving.delete(id)
  }

  /** If this tab leads, tells the others so, and how its last exchange ended. */
  private announce(): void {
    if (this.role.kind !== 'leading') return
    const { lastResult } = this.role
    this.post({ sync: 'leading', tried: !!lastResult, error: encodeError(lastResult?.error) })
  }

  private post(message: LeaderMessage): void {
    this.host.post(message)
  }
}
