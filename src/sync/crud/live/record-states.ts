import { computed, createAtom, runInAction } from 'mobx'
import { draftOriginalOf } from '../../../changes/draft-copy.js'
import { persistenceHooksOf } from '../../../changes/merging/persistence-hooks.js'
import { nameOf, type ChangeList } from '../../../document/change.js'
import { addToGroup } from '../../../document/groups.js'
import type { SyncHost, SyncState } from '../../../persist/sync-host.js'
import type { Issue } from '../../../store/errors.js'
import { equalPlain } from '../../../store/json.js'
import { isTracking } from '../../../store/mobx-internals.js'
import type { StoreNode } from '../../../store/store-node.js'
import type { Model } from '../model/model.js'
import { readMemory } from '../state/memory.js'
import { fullIdOf, recordAt } from '../state/queue.js'

/** Whether the backend has a record as it is here. */
export type RecordState = 'synced' | 'pending' | 'rejected'

/** What the ledger says of the records, each by its full id. */
interface LedgerSummary {
  /** The fields that have queued changes. */
  readonly pending: Map<string, string[]>
  readonly issues: Map<string, Issue[]>
}

/** The observable state of each record in one tab. */
export class RecordStates {
  private readonly atom = createAtom('records')
  private cached: { summary: LedgerSummary; rejected: SyncState['rejected'] } | undefined

  constructor(
    private readonly host: SyncHost,
    private readonly model: Model,
    private readonly sync: SyncState,
  ) {}

  /** Call whenever the ledger or the tab's own queue may have changed. */
  invalidate(): void {
    this.cached = undefined
    runInAction(() => this.atom.reportChanged())
  }

  stateOf(node: StoreNode): RecordState {
    return this.select(node, ({ pending, issues }, fullId) => {
      if (pending.has(fullId)) return 'pending'
      return issues.has(fullId) ? 'rejected' : 'synced'
    })
  }

  issuesOf(node: StoreNode): readonly Issue[] {
    return this.select(node, ({ issues }, fullId) => issues.get(fullId) ?? [])
  }

  /** A reaction that reads this wakes only if the answer for its own record changes. */
  private select<T>(node: StoreNode, pick: (summary: LedgerSummary, fullId: string) => T): T {
    const read = () => {
      const summary = this.summary()
      return pick(summary, this.fullIdFor((draftOriginalOf(node) as StoreNode | undefined) ?? node))
    }
    return isTracking() ? computed(read, { equals: equalPlain }).get() : read()
  }

  private fullIdFor(node: StoreNode): string {
    const { model } = this
    // A record whose create was refused has left its collection.
    const resource = node.parent
      ? model.collectionOf(node.parent)
      : model.resources.find(({ schema }) => schema === node.schema)
    const id = persistenceHooksOf(model.root)?.idOf(node)
    return resource && id !== undefined ? fullIdOf(resource, id) : ''
  }

  private summary(): LedgerSummary {
    const { rejected } = this.sync
    this.atom.reportObserved()
    if (this.cached?.rejected !== rejected) {
      const pending = this.pendingFields()
      this.cached = { summary: { pending, issues: this.openIssues(pending) }, rejected }
    }
    return this.cached.summary
  }

  private pendingFields(): LedgerSummary['pending'] {
    const { host, model } = this
    const queued: ChangeList[] = [
      ...(host.ledger()?.outbox.map(({ changes }) => changes) ?? []),
      ...host.unsavedChanges(),
    ]
    const pending = new Map<string, string[]>()
    for (const { path } of queued.flat().filter(model.keeps)) {
      const record = recordAt(model, path)
      if (record) addToGroup(pending, fullIdOf(record.resource, record.id), nameOf(path[2] ?? ''))
    }
    return pending
  }

  /** An issue is over once its field has been edited again. One that names no field is over with any edit. */
  private openIssues(pending: LedgerSummary['pending']): LedgerSummary['issues'] {
    const open = new Map<string, Issue[]>()
    const { rejected } = this.sync
    const { resent } = readMemory(rejected.length > 0 ? this.host.ledger()?.cursor : undefined)
    for (const { id, changes, issues } of rejected) {
      const record = recordAt(this.model, changes[0]?.path ?? [])
      if (!record) continue
      const fullId = fullIdOf(record.resource, record.id)
      const edited = [...(resent[id] ?? []), ...(pending.get(fullId) ?? [])]
      for (const issue of issues) {
        const field = record.resource.schema.byName.get(issue.path[0] as string)
        const isOver = field ? edited.includes(field.jsonName) : edited.length > 0
        if (!isOver) addToGroup(open, fullId, issue)
      }
    }
    return open
  }
}
