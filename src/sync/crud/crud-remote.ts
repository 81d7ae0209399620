import { draftOriginalOf } from '../../changes/draft-copy.js'
import type { Collection } from '../../db/api/collection.js'
import type { CollectionNames, RemoteSync } from '../../persist/sync-host.js'
import { decodeJson } from '../../store/decode.js'
import { kindOf, PersistError, type Issue } from '../../store/errors.js'
import { requireNode } from '../../store/instance.js'
import { keyText } from '../../store/key-text.js'
import type { StoreNode } from '../../store/store-node.js'
import { rootOf } from '../../store/tree-node.js'
import { readKey } from './json/codec.js'
import type { RecordState } from './live/record-states.js'
import { checkResourceNames, type Resource } from './model/model.js'
import {
  argumentError,
  readOptions,
  type CrudOptions,
  type Params,
  type ResourceOptions,
  type ServerId,
} from './model/options.js'
import { Session } from './session.js'

export type { RecordState }

/** What `remote.load` gives. */
export interface LoadedPage<T> {
  /** The page's records, which are in their collection now, in the backend's order. */
  readonly records: T[]
  /** Give it to `load` for the next page. It is missing after the last. */
  readonly next: string | Params | undefined
}

/** A `remote` for `persist` that talks to a REST API. `Records` has the class of each resource's records. */
export interface CrudRemote<Records = Record<string, object>> extends RemoteSync {
  /** For inference only; absent at run time. */
  readonly '~collections'?: string extends keyof Records ? never : keyof Records
  /** Fetches one page or search into a collection, from any tab. `params` may be the `next` of the page before. */
  load<Name extends keyof Records & string>(
    name: Name,
    params?: Params | string,
  ): Promise<LoadedPage<Records[Name]>>
  /** Takes in a record that the backend has pushed, or a list of them. It resolves when they show. */
  receive(name: keyof Records & string, json: object | string): Promise<void>
  /** Takes in the news that the backend has deleted a record. It resolves when that shows. */
  receiveDelete(name: keyof Records & string, id: ServerId): Promise<void>
  /** Whether the backend has a record as it is here. Observable. */
  stateOf(this: void, record: object): RecordState
  /** Why a record's edits were rejected, with paths from the record, until they are dismissed or edited. Observable. */
  issuesOf(this: void, record: object): readonly Issue[]
}

/** The class of the records in each collection of a store. */
type RecordsOf<Root> = {
  [Name in CollectionNames<Root>]: Root[Name & keyof Root] extends Collection<infer T> ? T : object
}

/**
 * A remote for a backend that has `/issues` and `/issues/42`. Each key of `resources` is a collection of the root.
 *
 * @example
 * ```ts
 * import { collectionOf, Store, types } from 'statekeep'
 * import { crudRemote } from 'statekeep/crud'
 * import { persist } from 'statekeep/persist'
 *
 * class Issue extends Store.with({ id: types.id, title: types.str }) {}
 * class Tracker extends Store.with({ issues: collectionOf(Issue) }) {}
 *
 * export function openTracker() {
 *   const tracker = new Tracker()
 *   const remote = crudRemote({ url: '/api', resources: { issues: '/issues' } })
 *   return { tracker, saved: persist(tracker, { name: 'tracker', remote }) }
 * }
 * ```
 */
export function crudRemote<Name extends string>(options: CrudOptions<Name>): CrudRemote<Record<Name, object>>
/** With the root's class as its type argument, `load` gives typed records: `crudRemote<Tracker>(…)`. */
export function crudRemote<Root extends object>(
  options: Omit<CrudOptions, 'resources'> & {
    readonly resources: { readonly [Name in CollectionNames<Root>]?: string | ResourceOptions }
  },
): CrudRemote<RecordsOf<Root>>
export function crudRemote(options: object): RemoteSync {
  return createRemote(options as CrudOptions)
}

function createRemote(options: CrudOptions): CrudRemote {
  const resources = readOptions(options)
  /** The calls of `persist` that use the remote, the latest last. */
  let sessions: Session[] = []
  let hasStarted = false

  /** The latest session, and its resource with a name. */
  function find(name: string): readonly [Session, Resource] {
    if (!resources.has(name)) {
      throw argumentError(`"${name}" is no resource. They are ${[...resources.keys()].join(', ')}`)
    }
    const session = sessions.at(-1)
    const resource = session?.model.named(name)
    if (session && resource) return [session, resource]
    throw new PersistError('detached', 'This remote syncs no store. Give it to persist() first')
  }

  /** The session of a record's store. One that has left its store is looked for in the latest. */
  function sessionOf(node: StoreNode): Session | undefined {
    const root = rootOf(draftOriginalOf(node) ?? node)
    return sessions.findLast(({ model }) => model.root === root) ?? sessions.at(-1)
  }

  /** Whether syncing has ended. What a socket brings after a log-out is for nobody. */
  const hasEnded = () => hasStarted && sessions.length === 0

  return {
    check: (root) => checkResourceNames(root, resources.keys()),
    start(host) {
      const session = new Session(host, options, resources)
      sessions.push(session)
      hasStarted = true
      return {
        state: session.engine.state,
        keeps: session.model.keeps,
        files: options.files,
        stop() {
          sessions = sessions.filter((each) => each !== session)
          return session.stop()
        },
      }
    },
    async load(name, params) {
      const [session, resource] = find(name)
      return (await session.load(resource, params)) as LoadedPage<object>
    },
    receive(name, json) {
      if (hasEnded()) return Promise.resolve()
      const [session, resource] = find(name)
      const decoded = decodeJson(json, `receive("${name}")`)
      const list: unknown[] = Array.isArray(decoded) ? decoded : [decoded]
      return session.inbox.receive((intake) => intake.take(resource, list))
    },
    receiveDelete(name, id) {
      if (hasEnded()) return Promise.resolve()
      const [session, resource] = find(name)
      const key = readKey(resource, id)
      if (key === undefined) throw argumentError(`receiveDelete takes an id of "${name}", not ${kindOf(id)}`)
      return session.inbox.receive((intake) => intake.remove(resource, keyText(key)))
    },
    stateOf(record) {
      const node = requireNode(record)
      return sessionOf(node)?.states.stateOf(node) ?? 'synced'
    },
    issuesOf(record) {
      const node = requireNode(record)
      return sessionOf(node)?.states.issuesOf(node) ?? []
    },
  }
}
