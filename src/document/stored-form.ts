// A field may be stored in another form than its snapshot has, as merged text is. These are the hooks for that.

import type { SlotEdit } from '../changes/change-set.js'
import type { Json, JsonObject } from '../store/json.js'
import { everyTree, PluginKind, type Plugin } from '../store/plugin.js'
import type { Schema } from '../store/schema.js'
import { storedForms, type StoredForm } from '../store/stored-forms.js'
import type { TreeNode } from '../store/tree-node.js'
import type { Change, ChangeList, PathStep } from './change.js'
import type { Document } from './document.js'
import type { Loss } from './losses.js'
import type { Part } from './part.js'

declare module '../store/stored-forms.js' {
  interface StoredForm {
    /** What is stored for a new store that has this snapshot. `node` is the store, or its collection. */
    wrap(node: TreeNode, schema: Schema, json: Json): Json
    /**
     * The change set that has to go ahead of an edit of a merging field, and changes no value. `isOffered`:
     * the state that is yet to be loaded may lack the field.
     */
    prepare(edit: SlotEdit, path: PathStep[], part: Part | undefined, isOffered: boolean): Change[]
    /** The changes for such an edit. Without them, it is stored as a whole value. */
    encode(edit: SlotEdit, path: PathStep[], part: Part | undefined, document: Document): Change[] | undefined
    /** If either value is in this form: the changes to start with, and the two values that are left to compare. */
    align(before: Json | undefined, after: Json | undefined, path: readonly PathStep[]): Aligned | undefined
    /** Runs a migration's recipe on the data as snapshots show it. */
    migrate(data: JsonObject, run: (shown: JsonObject) => JsonObject): JsonObject
    /** Called before a change deletes or replaces an object or a list. */
    onDelete(document: Document, part: Part): void
    /** Called when a whole state takes the place of the one that some change sets were made for. */
    onReplace(
      earlier: () => Document | undefined,
      document: Document,
      changeSets: readonly ChangeList[],
    ): void
    /** Some losses as users are to see them. */
    explain(document: Document, losses: readonly Loss[]): Loss[]
  }
}

/** Two values in one form, and the changes that have brought the first into it. */
export interface Aligned {
  readonly changes: readonly Change[]
  readonly before: Json
  readonly after: Json
}

/** A remote whose backend holds plain values, so that no stored form may be used in what it keeps. */
export interface PlainBackend extends Plugin {
  /** Whether a change is for that backend. */
  keeps(change: Change): boolean
}

/** Such a remote attaches one to the root. */
export const plainBackends = /* @__PURE__ */ new PluginKind<PlainBackend>()

/** The stored form that the app's classes use, if any. */
export function storedForm(): StoredForm | undefined {
  return storedForms.find(everyTree)
}
