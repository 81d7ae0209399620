import { chance } from '../persist/binding/chance.js'
import { editAtRandom, editEveryKind } from './edits.js'
import type { Library } from './library.js'
import { defineModel, LONGEST_TITLE, sample } from './model.js'

/** How to start the app. A page gets these as JSON, so `storage` is for Node only. */
export interface ReplicaOptions {
  /** Starts the marks of this replica's edits, so no two replicas of a test may share it. */
  name: string
  /** The replica that creates the data holds the sample. Others start empty, so what they show was loaded. */
  isFirst?: boolean
  seed?: number
  remote?: { kind: 'restRemote' | 'syncRemote'; url: string }
  offline?: boolean
  storage?: any
}

/** The app running on one build, in Node or in a page. Its methods take and give JSON. */
export class Replica {
  private readonly model
  private readonly workspace
  private readonly saved
  private readonly chance
  private readonly errors: string[] = []
  private history
  private marks = 0
  private connection = new AbortController()
  private losesNextAnswer = false

  constructor(
    private readonly library: Library,
    private readonly options: ReplicaOptions,
  ) {
    const { remote, storage, isFirst, offline = false, seed = 0 } = options
    const hidden = remote?.kind !== 'syncRemote'
    this.chance = chance(seed)
    this.model = defineModel(library, { hidden })
    this.workspace = new this.model.Workspace()
    if (isFirst) this.workspace.fromJSON(sample)
    if (isFirst && hidden) Object.assign(this.workspace.board.kinds, { password: 'secret', token: 'inner' })

    this.setOffline(offline)
    this.saved = library.persist(this.workspace, {
      name: 'workspace',
      storage,
      remote: remote && library[remote.kind]({ url: remote.url, fetch: this.fetch }),
      onError: (error) => {
        // Tests look at rejections in `sync.rejected`.
        if (error.code !== 'rejected') this.errors.push(`${error.code}: ${error.message}`)
      },
      // Random edits are bound to meet records that were deleted elsewhere.
      onConflict: () => {},
    })
  }

  private readonly fetch = async (url: string, init: RequestInit) => {
    const signals = [this.connection.signal, init.signal ?? []].flat()
    const response = await fetch(url, { ...init, signal: AbortSignal.any(signals) })
    if (this.losesNextAnswer && init.method !== 'GET') {
      this.losesNextAnswer = false
      this.setOffline(true)
      throw new TypeError('fetch failed')
    }
    return response
  }

  async ready(): Promise<void> {
    await this.saved.ready
  }

  setOffline(offline: boolean): void {
    if (offline) this.connection.abort(new TypeError('fetch failed'))
    else if (this.connection.signal.aborted) this.connection = new AbortController()
  }

  /** Goes online for one write, which the remote gets. The answer is lost, and the replica is offline again. */
  async pushAndLoseAnswer(): Promise<void> {
    this.losesNextAnswer = true
    this.setOffline(false)
    while (this.losesNextAnswer) {
      await this.sync().catch((error) => {
        if (error.code !== 'offline') throw error
      })
    }
  }

  /** Makes random change sets, with some undos and redos among them. Gives their entries in the journal. */
  edit(count: number): string[] {
    this.history ??= this.library.createHistory(this.workspace.board)
    return Array.from({ length: count }, () => {
      const roll = this.chance.below(10)
      if (roll < 2) this.history.undo()
      if (roll < 1) this.history.redo()
      return this.change((mark) => editAtRandom(this.library, this.workspace.board, mark, this.chance))
    })
  }

  editEveryKind(): string {
    return this.change((mark) => editEveryKind(this.library, this.workspace.board.kinds, mark, this.chance))
  }

  /** Writes enough for the log to be compacted, and for the snapshot to take more than one chunk. */
  fillLog(): string {
    return this.change((mark) => (this.workspace.padding = mark.padEnd(150_000, '.')))
  }

  /** Makes a change set that the backend rejects. */
  breakRule(): void {
    this.library.mobx.runInAction(() => {
      const card = this.workspace.board.cards.add({ id: this.nextMark() })
      card.title = 'x'.repeat(LONGEST_TITLE + 1)
    })
  }

  private change(edit: (mark: string) => unknown): string {
    const mark = this.nextMark()
    this.library.mobx.runInAction(() => {
      edit(mark)
      this.workspace.journal.push(mark)
    })
    return mark
  }

  private nextMark(): string {
    this.marks++
    return `${this.options.name} ${this.marks}`
  }

  /** All the data, both as the app reads it and as a snapshot, with the errors that `persist` has reported. */
  state() {
    const values = this.model.readValues(this.workspace)
    const snapshot = JSON.parse(JSON.stringify(this.library.getSnapshot(this.workspace)))
    return { values, snapshot, errors: [...this.errors] }
  }

  /** How many change sets wait for the remote, and those that it has rejected. */
  queue() {
    const { pending, rejected } = this.saved.sync
    const entries = rejected.map(({ id, label, changes, issues }) => ({ id, label, changes, issues }))
    return { pending, rejected: JSON.parse(JSON.stringify(entries)) }
  }

  flush(): Promise<void> {
    return this.saved.flush()
  }

  sync(): Promise<void> {
    return this.saved.sync.now()
  }

  exportBackup(): Promise<string> {
    return this.saved.export()
  }

  importBackup(backup: string): Promise<void> {
    return this.saved.import(backup)
  }

  close(): Promise<void> {
    return this.saved.dispose()
  }
}
