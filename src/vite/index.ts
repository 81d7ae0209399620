import type { Plugin } from 'vite'
import { lowerAccessors, settingsFor, STANDARD, type Project } from './vite-compiler.js'
import { skipStorage } from './skip-storage.js'

const SCRIPT = /\.[cm]?([jt]sx?)$/
const MAYBE_DECORATOR = /(?<![\w'"`])@[\p{L}_$(]/u
const JSX_PRAGMA = /@jsx(?:Runtime|ImportSource|Frag)?\s+[^\s*]+/g

/**
 * A Vite plugin that compiles standard decorators, which Vite 5 to 8 leave as they are. Legacy
 * decorators (`experimentalDecorators`) are left to Vite.
 *
 * @example
 * ```ts
 * import { statekeep } from 'statekeep/vite'
 * import { defineConfig } from 'vite'
 *
 * export default defineConfig({ plugins: [statekeep()] })
 * ```
 */
export function statekeep(): Plugin {
  let project: Project = {}
  return {
    name: 'statekeep',
    enforce: 'pre',
    configResolved(config) {
      project = config
    },
    async transform(source, id) {
      const [file] = id.split('?')
      const extension = SCRIPT.exec(file)?.[1]
      if (!extension || file.includes('/node_modules/') || !MAYBE_DECORATOR.test(source)) return null
      // Vite does not compile plain JavaScript, whatever tsconfig says.
      const { isLegacy, assignsFields } = extension === 'js' ? STANDARD : await settingsFor(file, project)
      if (isLegacy) return lowerAccessors(source, file, project, jsxPragmasOf(source))
      return compileDecorators(source, file, extension, assignsFields)
    },
  }
}

/** Compiles a file's standard decorators with esbuild. It gives null if the file turns out to have none. */
async function compileDecorators(source: string, file: string, extension: string, assignsFields: boolean) {
  const { transform } = await loadEsbuild()
  const { code, map } = await transform(source, {
    loader: extension === 'ts' || extension === 'tsx' ? extension : 'jsx',
    target: 'es2022',
    jsx: 'preserve',
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: !assignsFields } },
    banner: jsxPragmasOf(source),
    sourcemap: true,
    sourcefile: file,
  })
  // Most at signs are in comments; such a file stays as it was written.
  return code.includes('__decoratorStart') ? { code: skipStorage(code), map } : null
}

/** esbuild drops comments, and the JSX compiler still needs these. */
function jsxPragmasOf(source: string): string | undefined {
  return source
    .match(JSX_PRAGMA)
    ?.map((pragma) => `/** ${pragma} */`)
    .join('\n')
}

async function loadEsbuild() {
  try {
    return await import('esbuild')
  } catch (cause) {
    throw new Error('statekeep/vite compiles decorators with esbuild. Run: npm install -D esbuild', { cause })
  }
}
