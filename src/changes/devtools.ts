import { messageOf } from '../store/errors.js'
import { requireNode } from '../store/instance.js'
import type { Json } from '../store/json.js'
import type { StoreNode } from '../store/store-node.js'
import { lenientWriting } from '../store/writing.js'
import type { ChangeSet } from './change-set.js'
import { applySnapshot } from './snapshots.js'
import { subscribe, withOrigin } from './stream.js'

/** Options of `connectDevtools`. */
export interface DevtoolsOptions {
  /** The name in the extension's list; the class name by default. */
  name?: string
}

interface Message {
  type: string
  /** The state to go to, as JSON text. */
  state?: string
  payload?: { type: string; status?: boolean; nextLiftedState?: { computedStates: { state: object }[] } }
}

/** The part of the Redux DevTools extension's connection that is used here. */
interface Connection {
  init(state: Json, monitorState?: { isPaused: boolean }): void
  send(action: { type: string; origin: string } | null, state: unknown): void
  subscribe(listener: (message: Message) => void): unknown
  unsubscribe?(): void
  error?(message: string): void
}

/** The monitor's buttons that work. Skipping, reordering and dispatching would need actions that can be replayed. */
const FEATURES = { pause: true, export: true, import: 'custom', jump: true, persist: true }

interface Host {
  __REDUX_DEVTOOLS_EXTENSION__?: { connect(options: { name: string; features: typeof FEATURES }): Connection }
  window?: Host
}

/** A change set's name in the monitor: its method, or else its origin or the first thing that it wrote. */
function actionName({ label, origin, edits, reorders }: ChangeSet): string {
  if (label !== undefined) return label
  if (origin !== 'local') return origin
  const edit = edits.at(0)
  if (edit && edit.kind === 'slot') return `set ${edit.node.stepAt(edit.key)}`
  const { parent, key } = (edit ?? reorders[0]).node
  return `set ${parent?.stepAt(key)}`
}

/**
 * Shows a store's change sets in Redux DevTools, named after their method, with time travel.
 * Without the extension it does nothing. Returns a disposer.
 *
 * @example
 * ```ts
 * import { connectDevtools, Store, types } from 'statekeep'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * const todo = Todo.create({ title: 'Milk' })
 * const disconnect = connectDevtools(todo, { name: 'Todo' })
 * disconnect()
 * ```
 */
export function connectDevtools(store: object, { name }: DevtoolsOptions = {}): () => void {
  const node = requireNode(store)
  const host = globalThis as Host
  const extension = host.__REDUX_DEVTOOLS_EXTENSION__ ?? host.window?.__REDUX_DEVTOOLS_EXTENSION__
  if (!extension) return () => {}

  return mirrorTo(extension.connect({ name: name ?? node.className, features: FEATURES }), node)
}

/** Sends a store's change sets to the monitor, and obeys its buttons. Returns a disposer. */
function mirrorTo(connection: Connection, node: StoreNode): () => void {
  // A value that JSON cannot carry is left out: a debugging aid must not throw.
  const snapshot = () => node.snapshot(lenientWriting())
  const initial = snapshot()
  let connected = true
  let travelling = false
  let paused = false
  connection.init(initial)

  const unsubscribe = subscribe(node, (changes) => {
    const { origin } = changes
    if (paused || (travelling && origin === 'history')) return undefined
    const action = { type: actionName(changes), origin }
    const state = snapshot()
    return () => connection.send(action, state)
  })

  function travelTo(state: unknown): void {
    travelling = true
    try {
      withOrigin('history', () => applySnapshot(node.instance, state as object))
    } finally {
      travelling = false
    }
  }

  function runCommand({ payload, state = '' }: Message): void {
    const command = payload?.type
    if (command === 'PAUSE_RECORDING') paused = payload?.status ?? !paused
    if (command === 'RESET') travelTo(initial)
    if (command === 'JUMP_TO_STATE' || command === 'JUMP_TO_ACTION' || command === 'ROLLBACK')
      travelTo(JSON.parse(state))
    if (command === 'RESET' || command === 'ROLLBACK' || command === 'COMMIT') {
      // The monitor forgets its pause at each `init`, and would look as if it were recording.
      if (paused) connection.init(snapshot(), { isPaused: true })
      else connection.init(snapshot())
    }
    if (command === 'IMPORT_STATE') {
      travelTo(payload?.nextLiftedState?.computedStates.at(-1)?.state)
      connection.send(null, payload?.nextLiftedState)
    }
  }

  connection.subscribe((message) => {
    try {
      if (connected && message.type === 'DISPATCH') runCommand(message)
    } catch (error) {
      connection.error?.(messageOf(error))
    }
  })
  return () => {
    connected = false
    unsubscribe()
    connection.unsubscribe?.()
  }
}
