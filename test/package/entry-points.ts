import { readFileSync } from 'node:fs'
import { parseSync } from 'vite'
import manifest from '../../package.json' with { type: 'json' }

/** The names that a source file exports, through `export *` too. */
function exportsOf(file: URL): string[] {
  const { module } = parseSync('index.ts', readFileSync(file, 'utf8'))
  return module.staticExports
    .flatMap(({ entries }) => entries)
    .flatMap(({ exportName, moduleRequest, isType }) =>
      exportName.name === null
        ? exportsOf(new URL(moduleRequest!.value.replace(/\.js$/, '.ts'), file))
        : [isType ? `type ${exportName.name}` : exportName.name],
    )
}

/** Each entry point in package.json with its sorted exports. The name of a type starts with `type `. */
export function readEntryPoints(): { specifier: string; names: string[] }[] {
  return Object.keys(manifest.exports)
    .filter((path) => path !== './package.json')
    .map((path) => {
      const source = manifest.exports[path].default.replace('dist', 'src').replace(/js$/, 'ts')
      const names = exportsOf(new URL(`../../${source}`, import.meta.url))
      return { specifier: path.replace('.', manifest.name), names: names.sort() }
    })
}
