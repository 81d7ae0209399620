export { Binding, type Attempt } from './binding.js'
