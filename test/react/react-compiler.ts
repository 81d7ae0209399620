import { transformAsync } from '@babel/core'
import type { Plugin } from 'vite'

/** Sends a module that is imported as `./x.tsx?compiled` through React Compiler. */
export function reactCompiler(): Plugin {
  return {
    name: 'react-compiler',
    enforce: 'pre',
    async transform(source, id) {
      const [filename, query] = id.split('?')
      if (!new URLSearchParams(query).has('compiled')) return null
      const result = await transformAsync(source, {
        filename,
        babelrc: false,
        configFile: false,
        sourceMaps: true,
        parserOpts: { plugins: ['jsx', 'typescript'] },
        // A component that the compiler passed over would make its tests prove nothing.
        plugins: [['babel-plugin-react-compiler', { panicThreshold: 'all_errors' }]],
      })
      return { code: result.code, map: result.map }
    },
  }
}
