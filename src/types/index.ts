export { assign, upload } from './assign.js'
export { types } from './chain.js'
export { fieldsFrom } from './fields-from.js'
export { formatIssues, getErrors, isValid, validate } from './get-errors.js'
export { toJSONSchema } from './json-schema.js'
export { touch } from './save.js'
export type { PartialInput } from '../store/infer.js'
export type { CustomStep, StepContext } from './step.js'

// Nobody writes these, but a project that emits declarations must be able to name its stores' and chains' types.
export type {
  Coded,
  Described,
  LinkTo,
  ListOf,
  MapOf,
  RecordOf,
  Ref,
  SetOf,
  TupleOf,
} from '../store/infer.js'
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
  ValueChain,
} from './chain-types.js'
export type { AnyChain, Arg, Fields } from './step-types.js'
export type { StateField } from '../state/state.js'
