import { expect, test } from 'vitest'
import { reuseIfEqual } from '../../src/react/use-value.js'

test('a selected Map is kept while its entries are the same', () => {
  const previous = new Map([['a', 1]])
  expect(reuseIfEqual(previous, new Map(previous))).toBe(previous)
  const changed = new Map([['a', 2]])
  expect(reuseIfEqual(previous, changed)).toBe(changed)
})
