import type { Write } from './write.js'

/**
 * The one way in which a feature takes part in the tree. It attaches a plugin to a node, or to
 * `everyTree`, and the tree calls these hooks. A feature extends the interface with whatever else it
 * keeps there, and finds that again through its `PluginKind`.
 */
export interface Plugin {
  /**
   * Called at once for every write to the node or below it. On `everyTree` it is called for all
   * writes, before the plugins of any node. It must not write.
   */
  onWrite?(write: Write): void
  /** Called when the node is given a parent. */
  onAdopt?(): void
}

/** A plugin on a host, with the kind under which it is found. */
export interface Attachment {
  readonly kind: object
  readonly plugin: Plugin
}

/** What plugins attach to: a node, or `everyTree`. */
export interface PluginHost {
  /** The list is replaced and never edited, so a hook may attach and detach while it is being called. */
  extras: { attachments?: readonly Attachment[] } | undefined
}

/** The host of plugins that serve all trees. A feature attaches here on first use, so unused ones ship no code. */
export const everyTree: PluginHost = { extras: undefined }

const NO_ATTACHMENTS: readonly Attachment[] = []

/** A host's plugins of all kinds, oldest first. */
export function attachmentsOf(host: PluginHost): readonly Attachment[] {
  return host.extras?.attachments ?? NO_ATTACHMENTS
}

/** The typed key of one feature's plugins. A host may have any number of each kind. */
export class PluginKind<P extends Plugin = Plugin> {
  /** Adds a plugin to a host, unless it is there already. */
  attach(host: PluginHost, plugin: P): void {
    if (this.all(host).includes(plugin)) return
    host.extras ??= {}
    host.extras.attachments = [...attachmentsOf(host), { kind: this, plugin }]
  }

  /** Takes a plugin off a host. */
  detach(host: PluginHost, plugin: P): void {
    if (!host.extras) return
    host.extras.attachments = attachmentsOf(host).filter(
      (each) => each.kind !== this || each.plugin !== plugin,
    )
  }

  /** The plugin of this kind that was attached to a host last. */
  find(host: PluginHost): P | undefined {
    const attachments = attachmentsOf(host)
    for (let index = attachments.length - 1; index >= 0; index--) {
      if (attachments[index].kind === this) return attachments[index].plugin as P
    }
    return undefined
  }

  /** A host's plugins of this kind, oldest first. */
  all(host: PluginHost): P[] {
    return attachmentsOf(host)
      .filter(({ kind }) => kind === this)
      .map(({ plugin }) => plugin as P)
  }
}
