export { textIndex } from './text-index.js'
export type { TextIndexOptions } from './text-index.js'
export type { TextIndex } from '../collection/index-definitions.js'
