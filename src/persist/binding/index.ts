export { Binding, type Attempt } from './binding.js'
export type { Conflict } from './conflicts.js'
