import { untracked } from 'mobx'
import { useSyncExternalStore } from 'react'
import { applySnapshot } from '../changes/snapshots.js'
import { firstStates } from '../persist/first-state.js'
import { supposing } from '../store/batch.js'

const subscribeToNothing = () => () => {}
const inBrowser = () => false
const onServer = () => true

/** True on the server and while hydrating. React renders again as soon as hydration is over. */
export function useIsServerPass(): boolean {
  return useSyncExternalStore(subscribeToNothing, inBrowser, onServer)
}

/** Reads as the server did: without subscribing, and before any stored state was loaded. */
export function readAsServer<T>(read: () => T): T {
  const loaded = firstStates()
  if (loaded.length === 0) return untracked(read)
  return supposing(() => {
    for (const [node, snapshot] of loaded) applySnapshot(node.instance, snapshot as object)
  }, read)
}
