// Vite 8 compiles with Oxc, and earlier versions with esbuild. A named import would not load on both.
import * as vite from 'vite'

/** The parts of Vite's config that bear on decorators. */
export type Project = Partial<Pick<vite.ResolvedConfig, 'esbuild' | 'oxc' | 'tsconfig'>>

/** How a file's classes are to be compiled. */
export interface Settings {
  readonly isLegacy: boolean
  readonly assignsFields: boolean
}

/** The settings of plain JavaScript. */
export const STANDARD: Settings = { isLegacy: false, assignsFields: false }

const PROBE = 'class Marked { @mark marked() {} } class Plain { field = 1 }'

/** Has Vite compile two small classes in a file's name, to learn which settings it finds for that file. */
export async function settingsFor(file: string, { esbuild, oxc, tsconfig }: Project): Promise<Settings> {
  if (parseInt(vite.version) >= 8) {
    const decorator = oxc ? oxc.decorator : undefined
    const { code } = await vite.transformWithOxc(PROBE, file, { decorator, tsconfig })
    return { isLegacy: !code.includes('@mark'), assignsFields: code.includes('this.field') }
  }
  const tsconfigRaw = esbuild ? esbuild.tsconfigRaw : undefined
  const { code } = await vite.transformWithEsbuild(PROBE, file, { target: 'esnext', tsconfigRaw })
  return { isLegacy: code.includes('__decorateClass'), assignsFields: code.includes('this.field') }
}
