import { readFileSync } from 'node:fs'
import { getErrors, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { CHECKS, TESTED_ELSEWHERE, TRANSFORMERS } from './step-cases.js'
import { brief, classOf, failures, issueOf, read } from './support.js'

const plain = (value) => (Array.isArray(value) ? [...value] : value)
const text = (path) => readFileSync(new URL(path, import.meta.url), 'utf8')
const modifiers = Object.getOwnPropertyNames(Object.getPrototypeOf(types)).filter((name) => name[0] !== '~')

describe.each(Object.entries(TRANSFORMERS))('%s', (_name, [chain, input, output, unchanged]) => {
  test('changes a value, leaves another, and passes over null', () => {
    expect(plain(read(chain, input))).toEqual(output)
    expect(plain(classOf(chain).create({ value: input }).value)).toEqual(output)
    if (unchanged !== undefined) expect(plain(read(chain, unchanged))).toEqual(unchanged)
    expect(read(chain.nullable, null)).toBe(null)
  })
})

describe.each(Object.entries(CHECKS))('%s', (name, [chain, good, bad, code = name.split(' ')[0]]) => {
  test('passes a value, fails another, and passes over null', () => {
    if (good !== undefined) expect(plain(read(chain, good))).toEqual(good)
    expect(failures(() => read(chain, bad))).toEqual([`value ${code as string}`])
    expect(issueOf(chain, bad).message).not.toMatch(/\{\w+\}|undefined/)
    expect(read(chain, null)).toBe(null)
  })

  if (/^(objOf|listOf|setOf|dictOf|custom)$/.test(name)) return
  test('getErrors says the same of an assigned value', () => {
    const store = new (classOf(chain))()
    store.value = good
    expect(getErrors(store)).toEqual([])
    store.value = bad
    expect(brief(getErrors(store))).toEqual([`value ${code as string}`])
  })
})

describe('every modifier', () => {
  test('has a row in docs/modifiers.md, and every row is a modifier', () => {
    const rows = [...text('../../docs/modifiers.md').matchAll(/^\| `(\w+)/gm)].map(([, name]) => name)
    expect([new Set(rows), rows.length]).toEqual([new Set(modifiers), modifiers.length])
  })

  test('has a test', () => {
    const elsewhere = Object.entries(TESTED_ELSEWHERE).flatMap(([file, names]) =>
      names.split(' ').filter((name) => new RegExp(`\\.${name}\\b`).test(text(`./${file}.test.ts`))),
    )
    const tested = new Set([...Object.keys(TRANSFORMERS), ...Object.keys(CHECKS), ...elsewhere])
    expect(modifiers.filter((name) => !tested.has(name))).toEqual([])
  })

  test('has a type', () => {
    const declared = text('../../src/types/chain-types.ts') + text('../../src/types/step-types.ts')
    expect(
      modifiers.filter((name) => !new RegExp(`^  (readonly )?${name}[<(:]`, 'm').test(declared)),
    ).toEqual([])
  })
})

describe('a megabyte of hostile text', () => {
  const MB = 2 ** 20
  const fill = (unit) => unit.repeat(MB / unit.length)
  const units = [
    'a',
    '1',
    ' ',
    '.',
    'a.',
    'a@',
    'a-',
    '1.',
    '1,',
    'é',
    '\u0301',
    '👨‍',
    '🇳',
    '/',
    'aA1',
    '東',
  ]
  const texts = units.flatMap((unit) => [
    fill(unit),
    `${fill(unit)}\0!`,
    `a@${fill(unit)}`,
    `http://${fill(unit)}`,
    `http://example.com/${fill(unit)} `,
    `/${fill(unit)}`,
    `2020-01-01T00:00:00.${fill(unit)}x`,
  ])
  const { str } = types
  const chains = [
    ...'url email hexColor securePassword digit alpha numeric alnum'
      .split(' ')
      .map((name) => [name, str[name]]),
    ...'int float bool date datetime decimal bigint'.split(' ').map((name) => [name, types[name]]),
  ]

  // Quadratic time on a megabyte is hours, so finishing at all is the proof.
  test.each(chains)('%s answers', (_name, chain) => {
    const Class = classOf(chain)
    const refused = texts.filter((value) => failures(() => Class.create({ value })).length > 0)
    expect(refused.length).toBeGreaterThan(texts.length / 2)
  })

  test('lengths, prefixes and cuts answer', () => {
    for (const unit of units) {
      const chain = str.trim.hasPrefix('').minLength(0).truncate(5).maxLength(5)
      expect(fill(unit).startsWith(read(chain, fill(unit)))).toBe(true)
    }
  })
})
