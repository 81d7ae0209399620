import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { statekeep } from 'statekeep/vite'
import { build, createServer, version, type InlineConfig } from 'vite'
import { expect, onTestFinished, test, vi } from 'vitest'
import { rightReport } from '../package/decorators-report.js'

const repository = join(import.meta.dirname, '../..')
const usesOxc = parseInt(version) >= 8
const fixture = readFileSync(join(repository, 'test/package/decorators.fixture.ts'), 'utf8')

function project(files: Record<string, string | object>, config?: InlineConfig): InlineConfig {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'statekeep-project-')))
  onTestFinished(() => rmSync(root, { recursive: true }))
  symlinkSync(join(repository, 'node_modules'), join(root, 'node_modules'), 'junction')
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(root, name), typeof content === 'string' ? content : JSON.stringify(content))
  }
  return {
    root,
    configFile: false,
    cacheDir: join(root, '.cache'),
    logLevel: 'silent',
    plugins: [statekeep()],
    resolve: { alias: { statekeep: join(repository, 'src/index.ts') } },
    ...config,
  }
}

async function bundleOf(config: InlineConfig, input: string): Promise<string> {
  const options = { input: join(config.root!, input), external: /jsx-(dev-)?runtime$/ }
  const { output } = await build({
    ...config,
    build: { write: false, target: 'es2022', [usesOxc ? 'rolldownOptions' : 'rollupOptions']: options },
  })
  return output[0].code
}

/** What a module prints under the dev server, which must be what it prints after a build. */
async function printedBy(config: InlineConfig, input = 'main.ts'): Promise<string> {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  const server = await createServer({
    ...config,
    server: { middlewareMode: true, ws: false, hmr: false, watch: null },
  })
  let printed: string
  try {
    await server.ssrLoadModule(`/${input}`)
    printed = log.mock.calls.join('\n')
  } finally {
    log.mockRestore()
    await server.close()
  }
  const options = { input: await bundleOf(config, input), encoding: 'utf8' } as const
  expect(execFileSync(process.execPath, ['--input-type=module'], options).trim()).toBe(printed)
  return printed
}

const tsconfig = (options?: object) => ({ compilerOptions: { target: 'es2022', ...options } })
const plainFields = fixture.replaceAll(' accessor ', ' ')

test.each([
  ['standard decorators', fixture, {}],
  ['standard decorators on plain fields', plainFields, {}],
  ['standard decorators with assigned fields', fixture, { useDefineForClassFields: false }],
  ['legacy decorators', fixture, { experimentalDecorators: true }],
  [
    'legacy decorators on plain fields',
    plainFields,
    { experimentalDecorators: true, useDefineForClassFields: false },
  ],
])('%s work in development and in a build', async (_title, source, options) => {
  const config = project({ 'main.ts': source, 'tsconfig.json': tsconfig(options) })
  expect(JSON.parse(await printedBy(config))).toEqual(rightReport)
})

const tellsItsKind = `
  const tell = (_target, context) => console.log(typeof context === 'string' ? 'legacy' : 'standard')
  export class Job { @tell run() {} }`

test.each([
  ['no tsconfig', 'standard', {}],
  ['a tsconfig', 'legacy', { 'tsconfig.json': tsconfig({ experimentalDecorators: true }) }],
  [
    'an extended tsconfig',
    'legacy',
    { 'tsconfig.json': { extends: './base.json' }, 'base.json': tsconfig({ experimentalDecorators: true }) },
  ],
  [
    'a referenced tsconfig',
    'legacy',
    {
      'tsconfig.json': { files: [], references: [{ path: './app.json' }] },
      'app.json': { ...tsconfig({ experimentalDecorators: true }), include: ['main.ts'] },
    },
  ],
])("with %s, other libraries' decorators are %s", async (_title, kind, files) => {
  expect(await printedBy(project({ 'main.ts': tellsItsKind, ...files }))).toBe(kind)
})

test("Vite's own option for legacy decorators is respected", async () => {
  const option = usesOxc
    ? { oxc: { decorator: { legacy: true } } }
    : { esbuild: { tsconfigRaw: tsconfig({ experimentalDecorators: true }) } }
  const config = project({ 'main.ts': tellsItsKind }, option)
  expect(await printedBy(config)).toBe('legacy')
})

test.each(['main.js', 'main.mjs', 'main.jsx', 'main.mts', 'main.tsx'])('%s is compiled', async (name) => {
  expect(await printedBy(project({ [name]: tellsItsKind }), name)).toBe('standard')
})

test('a project that assigns its class fields still does', async () => {
  const source = `const mark = () => {}
    class Base { set title(title) { console.log(title) } }
    class Job extends Base { title = 'assigned'; @mark run() {} }
    new Job()`
  const files = { 'main.ts': source, 'tsconfig.json': tsconfig({ useDefineForClassFields: false }) }
  expect(await printedBy(project(files))).toBe('assigned')
})

test('a JSX pragma outlives the compilation', async () => {
  const source = `/** @jsxImportSource other-renderer */\n${tellsItsKind}\nconsole.log(<p />)`
  const files = { 'main.tsx': source, 'tsconfig.json': tsconfig({ jsx: 'react-jsx' }) }
  expect(await bundleOf(project(files), 'main.tsx')).toContain('other-renderer/jsx-')
})

test('a file with at signs but no decorator is left alone', async () => {
  const source = '/** @param text A note */\nexport const echo = (text: string) => text'
  expect(await statekeep().transform(source, '/app/echo.ts')).toBeNull()
})

test("fields of stores get no storage of their own, and other decorators' members keep theirs", async () => {
  const source = `import { State, Store } from 'statekeep'
    const doubled = (_, { kind }) => (kind === 'field' ? (n) => 2 * n : { init: (n) => 2 * n })
    const marked = () => {}
    class Lean extends Store { @State.byVal accessor a = 1; @State.alias('B') @State.byVal b = 2 }
    class Mixed extends Lean {
      @doubled @State.byVal c = 3
      @doubled accessor d = 4
      @marked accessor e
      @marked f = 6
    }
    class Watched extends Store {
      constructor() { super(); return new Proxy(this, { deleteProperty: () => ++stored }) }
    }
    class Seen extends Watched { @State.byVal b = 2 }
    let stored = 0
    new Seen()
    new Lean()
    const { set } = WeakMap.prototype
    WeakMap.prototype.set = function (...args) { stored++; return set.apply(this, args) }
    new Lean()
    WeakMap.prototype.set = set
    const mixed = new Mixed()
    console.log(JSON.stringify([stored, mixed, mixed.d, mixed.e, mixed.f]))`
  expect(JSON.parse(await printedBy(project({ 'main.js': source }), 'main.js'))).toEqual([
    0,
    { a: 1, B: 2, c: 6 },
    8,
    null,
    6,
  ])
})
