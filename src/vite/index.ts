import { transform } from 'esbuild'
import type { Plugin } from 'vite'

/** A Vite plugin that compiles standard decorators, which Vite 8 leaves as they are. */
export function statekeep(): Plugin {
  return {
    name: 'statekeep',
    enforce: 'pre',
    async transform(source, id) {
      const [file] = id.split('?')
      const extension = /\.m?([jt]sx?)$/.exec(file)?.[1] as 'js' | 'jsx' | 'ts' | 'tsx' | undefined
      if (!extension || file.includes('/node_modules/') || !/(^|[\s{;])@[A-Za-z_$]/.test(source)) return null
      const options = {
        loader: extension,
        target: 'es2022',
        jsx: 'preserve',
        sourcemap: true,
        sourcefile: file,
      } as const
      const { code, map } = await transform(source, options)
      return { code, map }
    },
  }
}
