import { PluginKind, type Plugin } from './plugin.js'

/** Stores the values of some fields in a form that differs from their snapshots. `document/` adds its own hooks. */
export interface StoredForm extends Plugin {
  /** The snapshot that stored JSON stands for, if it is in this form. */
  show(json: unknown): unknown
}

/** A feature attaches one to `everyTree` when its first field is declared. */
export const storedForms = /* @__PURE__ */ new PluginKind<StoredForm>()
