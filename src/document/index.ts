// Merging, on JSON with ids. "How changes merge" in docs/architecture.md says what each file is for.

export type { Change, ChangeList, DocumentState } from './change.js'
export { checkChanges, checkState } from './check.js'
export { ChunkLoader, toChunks } from './chunks.js'
export { diff, type DiffOptions } from './diff-documents.js'
export { Document } from './document.js'
export { hash, shortId } from './identity.js'
export { mergeInto } from './merge-into.js'
export { migrate, type Migrations } from './migrate.js'
export { applyAndRepair, Repairer } from './repairer.js'
