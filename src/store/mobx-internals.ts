// MobX's underscore APIs, and what differs between the versions that are supported. No other file uses them.

import { _autoAction, _getGlobalState, _isComputingDerivation } from 'mobx'

/** The parts of MobX's global state that are used here. Production builds keep these names. */
interface GlobalState {
  readonly inBatch: number
  readonly pendingReactions: unknown[]
  /** The reaction or computed value whose reads are being recorded. */
  readonly trackingDerivation: object | null
  /** The reaction on whose behalf that happens, if MobX knows of one. */
  trackingContext: object | null
}

function globalState(): GlobalState {
  return _getGlobalState() as GlobalState
}

/** Whether a reaction or a computed value is recording what is read. */
export const isTracking: () => boolean = _isComputingDerivation

/** Wraps a function so that it is tracked inside a reaction or a computed value, and an action elsewhere. */
export function autoAction<Fn extends (...args: never[]) => unknown>(name: string, fn: Fn): Fn {
  return _autoAction(name, fn)
}

/** Whether a MobX batch is open. */
export function inBatch(): boolean {
  return globalState().inBatch > 0
}

/** Puts the reaction that was scheduled last ahead of all that are waiting. */
export function runLastReactionFirst(): void {
  const { pendingReactions } = globalState()
  pendingReactions.unshift(...pendingReactions.splice(-1))
}

/**
 * Runs `read` so that what it observes gets its `onBecomeObserved` call, and later `onBecomeUnobserved`.
 * Before 7.0.4, MobX can omit both for what a computed value starts to read while no reaction is running.
 */
export function withObservedHooks<T>(read: () => T): T {
  const state = globalState()
  if (state.trackingContext) return read()
  state.trackingContext = state.trackingDerivation
  try {
    return read()
  } finally {
    state.trackingContext = null
  }
}
