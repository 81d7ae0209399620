export { ObservableMap } from 'mobx'
export { applySnapshot, clone, getSnapshot, onSnapshot } from './changes/snapshots.js'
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
