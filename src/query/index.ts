export type { Filter } from './filter-types.js'
export { parseQuery } from './parse-query.js'
export type { Query } from './query.js'
export { and, nor, or, where } from './where.js'
