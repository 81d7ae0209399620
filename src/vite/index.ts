import { transformWithOxc, type OxcOptions, type Plugin } from 'vite'
import { skipStorage } from './skip-storage.js'

const SCRIPT = /\.[cm]?([jt]sx?)$/
const MAYBE_DECORATOR = /(?<![\w'"`])@[\p{L}_$(]/u
const JSX_PRAGMA = /@jsx(?:Runtime|ImportSource|Frag)?\s+[^\s*]+/g

/**
 * A Vite plugin that compiles standard decorators, which Vite 8 leaves as they are. It passes over
 * files that use legacy decorators (`experimentalDecorators`): Vite compiles those itself.
 */
export function statekeep(): Plugin {
  let project: Parameters<typeof probe>[1] = {}
  return {
    name: 'statekeep',
    enforce: 'pre',
    configResolved({ oxc, tsconfig }) {
      project = { decorator: oxc ? oxc.decorator : undefined, tsconfig }
    },
    async transform(source, id) {
      const [file] = id.split('?')
      const extension = SCRIPT.exec(file)?.[1]
      if (!extension || file.includes('/node_modules/') || !MAYBE_DECORATOR.test(source)) return null
      // Vite does not compile plain JavaScript, whatever tsconfig says.
      const { isLegacy, assignsFields } = extension === 'js' ? STANDARD : await probe(file, project)
      if (isLegacy) return null

      const { transform } = await loadEsbuild()
      const { code, map } = await transform(source, {
        loader: extension === 'ts' || extension === 'tsx' ? extension : 'jsx',
        target: 'es2022',
        jsx: 'preserve',
        tsconfigRaw: { compilerOptions: { useDefineForClassFields: !assignsFields } },
        // esbuild drops comments, and the JSX compiler still needs these.
        banner: source
          .match(JSX_PRAGMA)
          ?.map((pragma) => `/** ${pragma} */`)
          .join('\n'),
        sourcemap: true,
        sourcefile: file,
      })
      // Most at signs are in comments; such a file stays as it was written.
      return code.includes('__decoratorStart') ? { code: skipStorage(code), map } : null
    },
  }
}

const STANDARD = { isLegacy: false, assignsFields: false }

/** Has Vite compile a small class in a file's name, to learn which settings it finds for that file. */
async function probe(file: string, project: Pick<OxcOptions, 'decorator'> & { tsconfig?: string }) {
  const { code } = await transformWithOxc('class Probe { @mark marked() {} field = 1 }', file, project)
  return { isLegacy: !code.includes('@mark'), assignsFields: code.includes('this.field') }
}

async function loadEsbuild() {
  try {
    return await import('esbuild')
  } catch (cause) {
    throw new Error('statekeep/vite compiles decorators with esbuild. Run: npm install -D esbuild', { cause })
  }
}
