import { kindOf, PersistError } from '../store/errors.js'
import { isRecord, type Json } from '../store/json.js'
import type { Migrations } from '../document/index.js'
import type { PersistStorage } from './storage/storage.js'
import type { RemoteSync } from './sync-host.js'

/** An edit that had no effect, because what it changed had been deleted elsewhere. */
export interface LostChange {
  /** What kind of edit it was. */
  readonly op: 'set' | 'insert' | 'move' | 'remove'
  /** JSON names, map keys, and the ids of list items. */
  readonly path: string[]
  /** The snapshot of what was set or inserted. */
  readonly value?: Json
}

/** How `persist` keeps a store. */
export interface PersistOptions {
  /** Names the data. Tabs that use one name share it. */
  name: string
  /** The version of the store's shape; 1 by default. */
  version?: number | undefined
  /** For each version after the stored one, the Immer recipe that brings a snapshot to it. */
  migrations?: Migrations | undefined
  /** Where the data is kept: `indexedDBStorage()` by default. */
  storage?: PersistStorage | undefined
  /** Syncs with other devices: `restRemote`, `syncRemote`, `crudRemote` or `defineRemote`. */
  remote?: RemoteSync | undefined
  /** Says that data which the store holds from another name is meant to go into empty storage, as a guest's may be. */
  carryOver?: boolean | undefined
  /** Called for each failure when it begins, and for stored values that were set aside. */
  onError?: ((error: PersistError) => void) | undefined
  /** Called for each edit of this tab that a concurrent delete has undone. */
  onConflict?: ((lost: LostChange) => void) | undefined
}

/** What an option must be, in words for the error and as a test. */
type Rule = [expected: string, test: (value: unknown) => unknown]

const A_FUNCTION: Rule = ['a function', (value) => typeof value === 'function']

const RULES: Record<keyof PersistOptions, Rule> = {
  name: ['text that is not empty', (value) => value && typeof value === 'string'],
  version: ['a whole number from 1', (value) => Number.isSafeInteger(value) && (value as number) > 0],
  migrations: ['an object of recipes by version', isRecord],
  storage: ['the result of a call such as memoryStorage()', (value) => 'connect' in Object(value)],
  remote: ['the result of restRemote(), syncRemote() or defineRemote()', (value) => 'start' in Object(value)],
  carryOver: ['true or false', (value) => typeof value === 'boolean'],
  onError: A_FUNCTION,
  onConflict: A_FUNCTION,
}

/** Throws for an option that is wrong. */
export function checkOptions(options: PersistOptions | undefined): void {
  for (const [key, [expected, test]] of Object.entries(RULES)) {
    const value = options?.[key as keyof PersistOptions]
    const isRequired = key === 'name'
    if (value === undefined && !isRequired) continue
    if (test(value)) continue
    const given = typeof value === 'number' ? value : kindOf(value)
    throw new PersistError('argument', `persist: ${key} must be ${expected}, not ${given}`)
  }
}
