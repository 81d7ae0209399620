import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { bundle, compilers } from './compilers.js'
import { rightReport } from './decorators-report.js'

const withAccessors = readFileSync(new URL('decorators.fixture.ts', import.meta.url), 'utf8')
const sources = { accessors: withAccessors, 'plain fields': withAccessors.replaceAll(' accessor ', ' ') }

function run(code: string) {
  return spawnSync(process.execPath, ['--input-type=module'], { input: code, encoding: 'utf8' })
}

const settingsFor = (experimentalDecorators: boolean, useDefineForClassFields: boolean) => ({
  experimentalDecorators,
  useDefineForClassFields,
})

/** Every way to compile a decorated class that works, with the compilers that have it. */
const working = [
  ['standard decorators', 'accessors', settingsFor(false, true), /./],
  ['standard decorators', 'plain fields', settingsFor(false, true), /./],
  ['standard decorators with assigned fields', 'accessors', settingsFor(false, false), /./],
  ['standard decorators with assigned fields', 'plain fields', settingsFor(false, false), /./],
  ['legacy decorators with assigned fields', 'plain fields', settingsFor(true, false), /./],
  // Babel and SWC do not compile `accessor` beside legacy decorators.
  ['legacy decorators with assigned fields', 'accessors', settingsFor(true, false), /tsc|esbuild/],
  ['legacy decorators', 'accessors', settingsFor(true, true), /tsc|esbuild/],
  // Babel alone hands a field's initializer to its decorator, and defines no field.
  ['legacy decorators', 'plain fields', settingsFor(true, true), /Babel/],
] as const

describe.each(Object.keys(compilers))('%s', (compiler) => {
  test.each(working.filter((row) => row[3].test(compiler)))('%s, %s', (_title, fields, settings) => {
    const compiled = compilers[compiler](sources[fields], settings)
    for (const minify of [false, true]) {
      const { stdout, stderr } = run(bundle(compiled, minify))
      expect(stderr).toBe('')
      expect(JSON.parse(stdout)).toEqual(rightReport)
    }
  })
})

describe('a field that the compiler hides gives an error that names the fix', () => {
  const fix = /Point\.x is hidden.*`accessor`.*`declare`.*useDefineForClassFields/
  const classes = {
    'extends Store': 'class Point extends Store { @State.byVal x = 1 }',
    '@Store': '@Store class Point { @State.byVal x = 1 }',
    'Store.with, declared again': 'class Point extends Store.with({ x: State.byVal }) { x = 1 }',
  }
  const uses = ['new Point().x = 2', 'new Point().fromJSON({})', 'Point.create()']

  describe.each(['tsc', 'esbuild', 'SWC'])('%s', (compiler) => {
    test.each(Object.entries(classes))('%s', (_form, declaration) => {
      for (const use of uses) {
        const source = `import { State, Store } from 'statekeep'\n${declaration}\n${use}`
        const { stderr } = run(bundle(compilers[compiler](source, settingsFor(true, true)), false))
        expect(stderr, use).toMatch(fix)
      }
    })
  })
})
