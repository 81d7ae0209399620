import { getKey, isRecord } from '../../store/json.js'
import { checkState, type DocumentState, hash } from '../../document/index.js'
import { RemoteError } from '../remote.js'

/** The version of the envelope's own format, apart from the app's. */
const FORMAT = 1

/** The JSON document that `restRemote` keeps on a backend. Documents of every format must open for ever. */
export type Envelope = DocumentState & {
  readonly statekeep: typeof FORMAT
  /** The app version that wrote it. */
  readonly version: number
  /** How often it has been written. */
  readonly revision: number
  /** For each client, the last of its change sets that `data` holds. */
  readonly clients: Readonly<Record<string, number>>
}

/** An envelope whose keys are always in one order. */
export function wrap(
  about: Pick<Envelope, 'version' | 'revision' | 'clients'>,
  state: DocumentState,
): Envelope {
  return {
    statekeep: FORMAT,
    version: about.version,
    revision: about.revision,
    clients: about.clients,
    ...state,
  }
}

const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0

/** Checks a backend's answer, and throws the reason if it is no envelope. */
export function readEnvelope(json: unknown): Envelope {
  if (!isRecord(json) || !isCount(json.statekeep)) throw new Error('it has no `statekeep` key')
  if ((json.statekeep as number) > FORMAT) {
    throw new RemoteError('outdated', 'A newer Statekeep wrote the remote document. Load the newer app')
  }
  const { version, revision, clients } = json
  if (
    !isCount(version) ||
    !isCount(revision) ||
    !isRecord(clients) ||
    !Object.values(clients).every(isCount)
  ) {
    throw new Error('its `version`, `revision` or `clients` is damaged')
  }
  return wrap(json as Envelope, checkState(json))
}

/** The document inside an envelope. */
export function stateOf({ data, ids, moves, wipes }: Envelope): DocumentState {
  return { data, ...(ids && { ids }), ...(moves && { moves }), ...(wipes && { wipes }) }
}

/** The last of a client's change sets that an envelope holds. */
export function counterOf({ clients }: Envelope, client: string): number {
  return (getKey(clients, client) ?? 0) as number
}

/** Names an envelope by its content, since ETags can be missing, and can change while it does not. */
export function cursorOf(envelope: Envelope): string {
  return `${envelope.revision}:${hash(envelope)}`
}

/** The revision that a cursor names; 0 for none, or another remote's. */
export function revisionOf(cursor: string | undefined): number {
  return Number(/^(\d+):/.exec(cursor ?? '')?.[1] ?? 0)
}
