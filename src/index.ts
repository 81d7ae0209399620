export { ObservableMap } from 'mobx'
export { applyPatch } from './changes/apply-patch.js'
export type { Origin } from './changes/change-set.js'
export { connectDevtools } from './changes/devtools.js'
export { createDraft } from './changes/draft.js'
export type { Draft } from './changes/draft.js'
export { createHistory } from './changes/history.js'
export type { History } from './changes/history.js'
export type { Patch } from './changes/json-pointer.js'
export { onPatch } from './changes/on-patch.js'
export { applySnapshot, clone, getSnapshot, onSnapshot } from './changes/snapshots.js'
export { transact } from './changes/transact.js'
export { update } from './changes/update.js'
export { State } from './state/state.js'
export type { Operator, StoreConfig } from './store/config.js'
export {
  DuplicateKeyError,
  NotFoundError,
  PersistError,
  StatekeepError,
  ValidationError,
} from './store/errors.js'
export type { Issue } from './store/errors.js'
export { getParent, getRoot } from './store/family.js'
export type { Input, Snapshot } from './store/infer.js'
export type { Json } from './store/json.js'
export { ObservableArray } from './store/list-view.js'
export { Store } from './store/store.js'
export type { StoreClass } from './store/store.js'
export type { ToJSONOptions } from './store/writing.js'
export * from './types/index.js'
export * from './collection/index.js'
export * from './query/index.js'
