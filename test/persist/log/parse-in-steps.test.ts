import fc from 'fast-check'
import { expect, it, vi } from 'vitest'
import { runAtOnce } from '../../../src/db/values/steps.js'
import { parseInSteps } from '../../../src/persist/log/parse-in-steps.js'

const awkward = fc.string({ unit: fc.constantFrom(...'"\\,:[]{} a1'.split('')), maxLength: 6 })
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(awkward, fc.integer(), fc.constant(null)),
    fc.array(tie('value'), { maxLength: 5 }),
    fc.dictionary(fc.oneof(awkward, fc.constant('__proto__')), tie('value'), { maxKeys: 5 }),
  ),
}))

function outcome(parse) {
  try {
    return JSON.stringify(parse())
  } catch {
    return 'refused'
  }
}

it('parses and refuses what JSON.parse does', () => {
  const damage = fc.option(fc.tuple(fc.nat(), fc.nat(2), awkward), { freq: 2 })
  const property = fc.property(value, fc.integer({ min: 1, max: 30 }), damage, (json, runLength, edit) => {
    let text = JSON.stringify(json)
    if (edit) {
      const at = edit[0] % text.length
      text = text.slice(0, at) + edit[2].slice(0, 2) + text.slice(at + edit[1])
    }
    expect(outcome(() => runAtOnce(parseInSteps(text, runLength)))).toBe(outcome(() => JSON.parse(text)))
  })
  fc.assert(property, { seed: 1, numRuns: 5000 })
})

it('never hands the engine much more than a run', () => {
  const items = Array.from({ length: 500 }, (_, n) => ({ id: `"${n}\\`, tags: ['],', n] }))
  const json = { empty: [], entries: [{ items, more: items }, 1], last: {} }
  const text = JSON.stringify(json)
  const parse = vi.spyOn(JSON, 'parse')
  const parsed = runAtOnce(parseInSteps(text, 200))
  const longest = Math.max(...parse.mock.calls.map(([run]) => run.length))
  parse.mockRestore()
  expect(parsed).toEqual(json)
  expect(longest).toBeLessThan(300)
})
