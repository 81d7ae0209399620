import type { FieldType } from './field.js'
import { PluginKind, type Plugin } from './plugin.js'

/** Stores the values of some fields in a form that differs from their snapshots. `document/` adds its own hooks. */
export interface StoredForm extends Plugin {
  /** The snapshot that stored JSON stands for, if it is in this form. */
  show(json: unknown): unknown
  /** A fast path: whether a field is sure to read stored JSON with no issue, so that a load need not try. */
  vouchesFor(type: FieldType, json: unknown): boolean
}

/** A feature attaches one to `everyTree` when its first field is declared. */
export const storedForms = /* @__PURE__ */ new PluginKind<StoredForm>()
