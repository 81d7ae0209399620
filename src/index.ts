export { ObservableMap } from 'mobx'
export { applyPatch } from './changes/patches/apply-patch.js'
export type { Origin } from './changes/change-set.js'
export { connectDevtools } from './changes/devtools.js'
export { createDraft } from './changes/drafts/draft.js'
export type { Draft } from './changes/drafts/draft.js'
export { createHistory } from './changes/history/history.js'
export type { History } from './changes/history/history.js'
export type { Patch } from './changes/patches/json-pointer.js'
export { onPatch } from './changes/patches/on-patch.js'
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
export { ObservableArray } from './store/observable-array.js'
export { Store } from './store/store.js'
export type { StoreClass } from './store/store.js'
export type { ToJSONOptions } from './store/writing.js'
export { collectionOf } from './db/api/collection-of.js'
export type { CollectionField } from './db/api/collection-of.js'
export type { Collection } from './db/api/collection.js'
export { keyOf, temporaryId } from './db/api/record-keys.js'
export type { IndexOptions } from './db/indexes/index-definitions.js'
export type { Filter } from './db/language/filter-types.js'
export { parseQuery } from './db/language/parse-query.js'
export type { Group, Groups, Query } from './db/api/query.js'
export { and, nor, or, where } from './db/language/where.js'
export { assign, upload } from './types/assign.js'
export { types } from './types/chain.js'
export { fieldsFrom } from './types/fields-from.js'
export { formatIssues, getErrors, isValid, validate } from './types/get-errors.js'
export { toJSONSchema } from './types/json-schema.js'
export { touch } from './types/save.js'
export type { PartialInput } from './store/infer.js'
export type { CustomStep, StepContext } from './types/core/step.js'

// Nobody writes these, but a project that emits declarations must be able to name the type of every result.
export type { Coded, Described, LinkTo, ListOf, MapOf, RecordOf, Ref, SetOf, TupleOf } from './store/infer.js'
export type {
  BoolChain,
  EnumChain,
  ExactChain,
  ListChain,
  NumberChain,
  ObjectChain,
  OpenChain,
  SizedChain,
  TextChain,
  TimeChain,
  Types,
  ValueChain,
} from './types/chain-types.js'
export type { AnyChain, Arg, Fields } from './types/step-types.js'
export type { StateField, StateFields } from './state/state.js'
export type { FieldDecorator } from './state/decorator.js'
export type { FieldSource } from './store/field.js'
export type { Path as QueryPath } from './db/language/filter-types.js'
export type { JsonObject } from './store/json.js'
export type { StandardProps } from './store/store.js'
export type { ParsedQuery } from './db/language/parse-query.js'
export type { Explanation } from './db/api/query.js'
export type { Comparisons, Where } from './db/language/where.js'
export type { SchemaFields } from './types/fields-from.js'
export type { JsonSchema } from './types/json-schema-keywords.js'
