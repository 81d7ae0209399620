// Vite 8 compiles with Oxc, and earlier versions with esbuild. A named import would not load on both.
import * as vite from 'vite'

/** The parts of Vite's config that bear on decorators. */
export type Project = Partial<Pick<vite.ResolvedConfig, 'esbuild' | 'oxc' | 'tsconfig'>>

/** How a file's classes are to be compiled. */
export interface CompilerSettings {
  /** `experimentalDecorators` is on. */
  readonly isLegacy: boolean
  /** `useDefineForClassFields` is off. */
  readonly assignsFields: boolean
}

/** The settings of plain JavaScript. */
export const STANDARD: CompilerSettings = { isLegacy: false, assignsFields: false }

const PROBE = 'class Marked { @mark marked() {} } class Plain { field = 1 }'

const usesOxc = () => parseInt(vite.version) >= 8
const tsconfigOf = ({ esbuild }: Project) => (esbuild ? esbuild.tsconfigRaw : undefined)

/** Has Vite compile two small classes in a file's name, to learn which settings it finds for that file. */
export async function settingsFor(file: string, project: Project): Promise<CompilerSettings> {
  if (usesOxc()) {
    const { oxc, tsconfig } = project
    const decorator = oxc ? oxc.decorator : undefined
    const { code } = await vite.transformWithOxc(PROBE, file, { decorator, tsconfig })
    return { isLegacy: !code.includes('@mark'), assignsFields: code.includes('this.field') }
  }
  const tsconfigRaw = tsconfigOf(project)
  const { code } = await vite.transformWithEsbuild(PROBE, file, { target: 'esnext', tsconfigRaw })
  return { isLegacy: code.includes('__decorateClass'), assignsFields: code.includes('this.field') }
}

/** Before version 8, Vite compiles legacy decorators but leaves the word `accessor`, which nothing can run. */
export async function lowerAccessors(source: string, file: string, project: Project, banner?: string) {
  if (usesOxc() || !/\baccessor\s/.test(source)) return null
  const options = { target: 'es2022', jsx: 'preserve', tsconfigRaw: tsconfigOf(project), banner } as const
  const { code, map } = await vite.transformWithEsbuild(source, file, options)
  return { code, map: JSON.stringify(map) }
}
