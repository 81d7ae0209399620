import { readFileSync } from 'node:fs'
import { parseSync } from 'vite'
import { expect, test } from 'vitest'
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

// Users rely on every name here. After a deliberate change: npx vitest run test/package/exports --update
test('the public exports are those of exports.txt', async () => {
  const sections = Object.keys(manifest.exports)
    .filter((path) => path !== './package.json')
    .map((path) => {
      const source = manifest.exports[path].default.replace('dist', 'src').replace(/js$/, 'ts')
      const names = exportsOf(new URL(`../../${source}`, import.meta.url))
      return [path.replace('.', manifest.name), ...names.sort()].join('\n  ')
    })
  await expect(`${sections.join('\n\n')}\n`).toMatchFileSnapshot('exports.txt')
})
