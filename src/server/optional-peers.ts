// Loads the packages that only some servers need. A bundler must succeed whether they are installed or not.
import { createRequire } from 'node:module'
import { messageOf, StatekeepError } from '../store/errors.js'

/** What the server uses of bcryptjs. */
export interface Bcrypt {
  hashSync(text: string, rounds: number): string
  compareSync(text: string, hash: string): boolean
}

/** Loads bcryptjs. Steps are synchronous, so it is required and not imported. */
export function loadBcrypt(): Bcrypt {
  // Bundlers that can follow these calls take the package along, and inside a `try` they allow it
  // to be missing.
  try {
    // A CommonJS bundle may have no `import.meta.url`.
    if (!import.meta.url) return require('bcryptjs') as Bcrypt
    return createRequire(import.meta.url)('bcryptjs') as Bcrypt
  } catch (cause) {
    throw new StatekeepError('missingPackage', 'Passwords need bcryptjs. Run: npm install bcryptjs', {
      cause,
    })
  }
}

/** Loads PGlite. It reads files that lie beside its code, so it is never bundled. */
export async function loadPGlite<Instance>(): Promise<new () => Instance> {
  try {
    const { PGlite } = await importUnbundled<{ PGlite: new () => Instance }>('@electric-sql/pglite')
    return PGlite
  } catch (cause) {
    const message = `Install @electric-sql/pglite, or pass a \`database\`: ${messageOf(cause)}`
    throw new StatekeepError('missingPackage', message, { cause })
  }
}

/** A name in a variable is hidden from esbuild and Rollup, and the comments speak to the other bundlers. */
function importUnbundled<Module>(name: string): Promise<Module> {
  return import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ name)
}
