import { PersistError } from '../store/errors.js'
import { isRecord, type Json } from '../store/json.js'
import { randomId } from '../document/index.js'
import type { SyncHost } from '../persist/sync-host.js'
import { SyncScheduler } from './scheduler.js'
import type { Remote } from './remote.js'
import { idleTimer, sleep, type Timer, unlessAborted } from './waiting.js'

const CHECK_EVERY_MS = 2000
const PING_MS = 500
/** More than one, because a tab that was itself held up sees its timers fire before the answer. */
const PINGS = 2

type ErrorText = { readonly code: string; readonly message: string }
type Message =
  | { readonly sync: 'ping' }
  | { readonly sync: 'bye'; readonly tab: string }
  | { readonly sync: 'leading'; readonly tried: boolean; readonly error?: ErrorText }
  | { readonly sync: 'now'; readonly id: string }
  | { readonly sync: 'done'; readonly id: string; readonly error?: ErrorText }

const encodeError = (error: unknown): ErrorText | undefined =>
  error instanceof PersistError ? { code: error.code, message: error.message } : undefined
const decodeError = (text?: ErrorText) => text && new PersistError(text.code, text.message)

/**
 * Keeps one tab of a profile talking to the remote. The log decides who: a claim names the leader that it
 * replaces, so of two claims only the first counts. The others ping the leader, and claim when it is silent.
 * A Web Lock would not do: a frozen tab keeps its lock, and plain http has none. Two leaders for a moment do no harm.
 */
export class Leadership {
  private scheduler?: SyncScheduler
  private outcome?: { error?: PersistError }
  private readonly lifetime = new AbortController()
  private asleep = false
  private timer: Timer
  private checking?: Promise<void>
  private hasHeardLeader = false
  /** The other tabs' calls of `now()` that are being served, and ours that wait for the leader. */
  private readonly serving = new Set<string>()
  private readonly asked = new Map<string, (error?: PersistError) => void>()

  constructor(
    private readonly host: SyncHost,
    private readonly remote: Remote,
    /** Hears how the leader's last exchange ended, whichever tab leads. */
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
    on(globalThis, 'online', () => this.asleep || this.wake())
    on(page, 'visibilitychange', () => page!.hidden || this.wake())
    this.watchLeader()
  }

  /** Has the leader push and pull at once, and follows the lead from tab to tab until one has. */
  async now(): Promise<void> {
    const { signal } = this.lifetime
    const id = randomId()
    const done = new Promise<{ error?: PersistError }>((resolve) =>
      this.asked.set(id, (error) => resolve({ error })),
    )
    try {
      for (;;) {
        signal.throwIfAborted()
        if (this.scheduler) {
          try {
            return await this.scheduler.now()
          } catch (error) {
            if (error instanceof PersistError) throw error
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

  async stop(): Promise<void> {
    this.lifetime.abort()
    clearTimeout(this.timer)
    await this.resign()
  }

  private stepAside(): void {
    this.asleep = true
    if (this.scheduler) this.post({ sync: 'bye', tab: this.host.tab })
    this.updateRole()
  }

  /**
   * Also tells the log, so that the next tab to open need not wait for an answer, and another tab hears of
   * the conflicts of this one's pending edits.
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
    this.asleep = false
    this.scheduler?.wake()
    this.watchLeader()
  }

  /** Starts or stops the scheduler, as the log says. */
  private readonly updateRole = (): void => {
    if (!this.asleep && this.host.ledger()?.leader === this.host.tab) {
      this.scheduler ??= new SyncScheduler(this.host, this.remote, (error) => {
        this.outcome = { error }
        this.onOutcome(error, true)
        this.announce()
      })
      this.scheduler.check()
    } else {
      this.scheduler?.stop()
      this.scheduler = this.outcome = undefined
    }
  }

  private readonly watchLeader = (): void => {
    clearTimeout(this.timer)
    if (this.lifetime.signal.aborted) return
    this.timer = idleTimer(this.watchLeader, CHECK_EVERY_MS)
    // A claim fails only when storage does, which `saved.status` shows. The next check tries again.
    this.checkLeader().catch(() => {})
  }

  private checkLeader(): Promise<void> {
    this.updateRole()
    return (this.checking ??= this.claimIfSilent().finally(() => (this.checking = undefined)))
  }

  private async claimIfSilent(): Promise<void> {
    const leader = this.host.ledger()?.leader
    if (this.scheduler || this.asleep) return
    this.hasHeardLeader = false
    for (let pings = 0; leader && pings < PINGS; pings++) {
      this.post({ sync: 'ping' })
      await sleep(PING_MS, this.lifetime.signal)
      if (this.hasHeardLeader || this.scheduler) return
    }
    await this.claim(leader)
  }

  private async claim(from: string | undefined): Promise<void> {
    const { host } = this
    await host.flush()
    await host.catchUp()
    const leader = host.ledger()?.leader
    if (this.asleep || (leader !== undefined && leader !== from)) return
    await host.append({ kind: 'lead', from: leader, tab: host.tab })
    this.post({ sync: 'ping' })
  }

  private readonly receive = (json: Json): void => {
    const message = (isRecord(json) ? json : {}) as Message
    switch (message.sync) {
      case 'ping':
        this.scheduler?.pullIfOverdue()
        return this.announce()
      case 'leading':
        this.hasHeardLeader = true
        return message.tried && !this.scheduler ? this.onOutcome(decodeError(message.error), false) : undefined
      case 'bye':
        // The leader's own resignation may land between the look at the log and the claim.
        return void this.claim(message.tab)
          .then(this.watchLeader)
          .catch(() => {})
      case 'now':
        return void this.serve(message.id)
      case 'done':
        return this.asked.get(message.id)?.(decodeError(message.error))
    }
  }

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

  private announce(): void {
    if (this.scheduler) this.post({ sync: 'leading', tried: !!this.outcome, error: encodeError(this.outcome?.error) })
  }

  private post(message: Message): void {
    this.host.post(message)
  }
}
