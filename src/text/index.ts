export { mergedText, type MergedTextField } from './merged-text.js'
export { yTextOf } from './y-text.js'
