export { collectionOf } from './collection-of.js'
export type { CollectionField } from './collection-of.js'
export type { Collection } from './collection.js'
export type { IndexOptions } from './index-definitions.js'
