import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { attempt } from '../package/workspace.js'

const compilerOptions = {
  target: 'es2022',
  lib: ['es2023', 'dom', 'dom.iterable', 'esnext.decorators'],
  module: 'nodenext',
  types: ['node'],
  jsx: 'react-jsx',
  strict: true,
  noImplicitOverride: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
  noEmit: true,
}

/** Type-checks a folder of an app, with the compiler and the settings of the release. Gives the errors. */
export async function typeErrors(app: string, folder: string): Promise<string[]> {
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  const tsc = join(app, 'node_modules/typescript/bin/tsc')
  const { code, output } = await attempt(`node "${tsc}" --pretty false`, folder)
  if (code === 0) return []
  if (!output.includes('error TS')) throw new Error(`tsc did not run:\n${output}`)
  return output.trim().split(/\n(?=\S)/)
}
