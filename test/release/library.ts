import { createRequire } from 'node:module'
import { join } from 'node:path'

/** The exports of `statekeep`, `statekeep/persist` and `statekeep/server` in one build, and its MobX. */
export type Library = typeof import('statekeep') &
  typeof import('statekeep/persist') &
  typeof import('statekeep/server') & { mobx: typeof import('mobx') }

const libraries = new Map<string, Library>()

/** Loads the Statekeep that an app has installed. Node does it, so Vitest's aliases to `src/` do not apply. */
export function loadLibrary(app: string): Library {
  const loaded = libraries.get(app)
  if (loaded) return loaded

  const library: Library = createRequire(import.meta.url)(join(app, 'library.js'))
  // Copies of MobX share their batches and reactions by default, which two real devices never do.
  library.mobx.configure({ isolateGlobalState: true })
  libraries.set(app, library)
  return library
}
