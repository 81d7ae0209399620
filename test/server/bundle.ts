import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

/** Compiles a module beside this file into one that plain Node can run, from any folder. */
export function bundle(entry, outfile, options = {}) {
  const entryPoints = [fileURLToPath(new URL(entry, import.meta.url))]
  return build({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', ...options })
}
