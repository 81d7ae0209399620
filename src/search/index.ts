export { textIndex, textIndexProgress } from './text-index.js'
export type { TextIndexOptions } from './text-searcher.js'
export type { TextIndex } from '../db/indexes/index-definitions.js'
