// Copies dist/ to dist/cjs/ as CommonJS, for loaders that cannot require an ES module, such as Jest's.
// Node and bundlers get the ES modules for `require` too, so an app never holds two copies of the library.
// The copy is made file by file, so that its entry points share their state as the originals do.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { posix } from 'node:path'
import { build } from 'esbuild'

const modules = readdirSync('dist', { recursive: true, encoding: 'utf8' }).filter((file) =>
  file.endsWith('.js'),
)
await build({
  entryPoints: modules.map((file) => `dist/${file}`),
  outbase: 'dist',
  outdir: 'dist/cjs',
  format: 'cjs',
  // `createRequire` takes a path as well as a URL.
  define: { 'import.meta.url': '__filename' },
  // Jest refuses `import()` unless Node is given a flag.
  supported: { 'dynamic-import': false },
  logOverride: { 'empty-import-meta': 'error' },
})
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n')

// Both formats share one set of declarations. With two, a class from one would not fit a function of the other.
const manifest = JSON.parse(readFileSync('package.json', 'utf8'))
for (const entry of Object.values(manifest.exports)) {
  if (!entry.require) continue
  const original = posix.relative(posix.dirname(entry.require.types), entry.default)
  writeFileSync(entry.require.types, `export * from '${original}'\n`)
}
