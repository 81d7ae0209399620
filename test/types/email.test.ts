import fc from 'fast-check'
import { Store, types } from 'statekeep'
import { expect, it } from 'vitest'
import { PATTERNS } from '../../src/types/steps/text.js'

it('an address passes just when it fits the pattern that JSON Schema gives', () => {
  const { validate } = Store.with({ email: types.str.email })['~standard']
  const part = fc.string({
    unit: fc.constantFrom('a', 'a', 'a', 'b', 'Z', '1', '-', '.', '_', '+', 'é', 'a'.repeat(29)),
    maxLength: 4,
  })
  let valid = 0
  const property = fc.property(part, part, part, (name, host, top) => {
    const email = `${name}@${host}.${top}`
    const fits = PATTERNS.email.test(email)
    valid += +fits
    expect(!validate({ email }).issues).toBe(fits)
  })
  fc.assert(property, { seed: 1, numRuns: 5000 })
  expect(valid).toBeGreaterThan(100)
})
