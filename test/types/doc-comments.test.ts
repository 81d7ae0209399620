import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseSync } from '@babel/core'
import { beforeAll, expect, test } from 'vitest'
import { State, types } from '../../src/index.js'
import { repository, run } from '../package/workspace.js'

/** The interfaces in the built declarations of chains and of `State`, by name. */
const interfaces = new Map()

function readInterfaces(file) {
  const { program } = parseSync(readFileSync(file, 'utf8'), {
    configFile: false,
    babelrc: false,
    parserOpts: { plugins: [['typescript', { dts: true }]] },
  })
  for (const statement of program.body) {
    const declaration = statement.declaration ?? statement
    if (declaration.type === 'TSInterfaceDeclaration') interfaces.set(declaration.id.name, declaration)
  }
}

beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'statekeep-doc-comments-'))
  const tsc = join(repository, 'node_modules/typescript/bin/tsc')
  try {
    await run(`node "${tsc}" -p tsconfig.build.json --emitDeclarationOnly --outDir "${folder}"`, repository)
    for (const file of ['types/chain-types', 'types/step-types', 'state/state']) {
      readInterfaces(join(folder, `${file}.d.ts`))
    }
  } finally {
    rmSync(folder, { recursive: true })
  }
}, 120_000)

/** What an editor offers on an interface, with each overload apart. Members named `~…` are for the compiler. */
function completionsOf(name) {
  const declaration = interfaces.get(name)
  const own = declaration.body.body.filter((member) => member.key.type === 'Identifier')
  const bases = (declaration.extends ?? []).map((base) => base.expression.name)
  return [...own, ...bases.filter((base) => interfaces.has(base)).flatMap(completionsOf)]
}

const nameOf = (member) => member.key.name
const isDocumented = (member) => /^\*[\s*]*\w|^\*[\s*]*`/.test(member.leadingComments?.at(-1).value ?? '')

function expectDocumented(completions, names) {
  expect(new Set(completions.map(nameOf))).toEqual(new Set(names))
  expect(completions.filter((member) => !isDocumented(member)).map(nameOf)).toEqual([])
}

test('every step of every chain has a doc comment in the built declarations', () => {
  const chains = interfaces
    .get('Chains')
    .body.body.map((kind) => kind.typeAnnotation.typeAnnotation.typeName.name)
  const steps = Object.getOwnPropertyNames(Object.getPrototypeOf(types)).filter(
    (name) => !name.startsWith('~'),
  )
  expectDocumented(chains.flatMap(completionsOf), steps)
})

test('every field of State has a doc comment in the built declarations', () => {
  expectDocumented(completionsOf('StateFields'), Object.keys(State))
})
