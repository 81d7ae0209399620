import { StatekeepError } from '../../store/errors.js'
import type { FieldType } from '../../store/field.js'
import { everyTree, PluginKind, type Plugin } from '../../store/plugin.js'
import type { Schema } from '../../store/schema.js'
import type { StoreNode } from '../../store/store-node.js'
import type { TypedField } from './data-type.js'

/** The storage, behaviour and checks of a link field. */
export type LinkType = FieldType & Pick<TypedField, 'inspect'>

/** What collections lend to the steps that need them. */
export interface LinkProvider extends Plugin {
  /** Makes the type of a link field. */
  linkType(field: TypedField): LinkType
  /** The record of a class, in the root of `from`, whose `key` holds `value`. */
  findRecord(from: StoreNode, schema: Schema, key: string, value: unknown): object | undefined
}

/** `collectionOf` attaches one to `everyTree`, so that an app without collections ships no code for links. */
export const linkProviders = /* @__PURE__ */ new PluginKind<LinkProvider>()

/** The provider, once there is one. */
export function links(): LinkProvider {
  const provider = linkProviders.find(everyTree)
  if (provider) return provider
  throw new StatekeepError(
    'declaration',
    'Links and crossFetch look in a collection. Declare a root store with collectionOf(Class) first',
  )
}
