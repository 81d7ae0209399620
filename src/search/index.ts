export { textIndex, textIndexProgress } from './text-index.js'
export type { TextIndexOptions } from './text-index.js'
export type { TextIndex } from '../db/indexes/index-definitions.js'
