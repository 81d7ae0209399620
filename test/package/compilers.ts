import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import babel from '@babel/core'
import swc from '@swc/core'
import esbuild from 'esbuild'

export interface Settings {
  experimentalDecorators: boolean
  useDefineForClassFields: boolean
}

const root = join(import.meta.dirname, '../..')

/** Each turns TypeScript into ES2022, with its own spelling of the settings. */
export const compilers: Record<string, (source: string, settings: Settings) => string> = {
  tsc(source, settings) {
    const folder = mkdtempSync(join(tmpdir(), 'statekeep-tsc-'))
    try {
      const compilerOptions = { ...settings, target: 'es2022', module: 'esnext', noCheck: true }
      writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
      writeFileSync(join(folder, 'main.ts'), source)
      execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', folder])
      return readFileSync(join(folder, 'main.js'), 'utf8')
    } finally {
      rmSync(folder, { recursive: true })
    }
  },

  esbuild: (source, compilerOptions) =>
    esbuild.transformSync(source, { loader: 'ts', target: 'es2022', tsconfigRaw: { compilerOptions } }).code,

  Babel: (source, { experimentalDecorators, useDefineForClassFields }) =>
    babel.transformSync(source, {
      filename: 'main.ts',
      cwd: root,
      assumptions: { setPublicClassFields: !useDefineForClassFields },
      plugins: [
        ['@babel/plugin-proposal-decorators', { version: experimentalDecorators ? 'legacy' : '2023-11' }],
        '@babel/plugin-transform-class-static-block',
        '@babel/plugin-transform-class-properties',
      ],
      presets: ['@babel/preset-typescript'],
    }).code,

  SWC: (source, { experimentalDecorators, useDefineForClassFields }) =>
    swc.transformSync(source, {
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: {
          ...(experimentalDecorators ? { legacyDecorator: true } : { decoratorVersion: '2023-11' }),
          useDefineForClassFields,
        },
      },
    }).code,
}

/** Bundles compiled code with the library. */
export function bundle(contents: string, minify: boolean): string {
  const { outputFiles } = esbuild.buildSync({
    stdin: { contents, resolveDir: root },
    tsconfig: join(root, 'tsconfig.json'),
    bundle: true,
    format: 'esm',
    minify,
    write: false,
  })
  return outputFiles[0].text
}
