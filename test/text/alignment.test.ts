import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Alignment } from '../../src/text/alignment.js'
import { typedSplice } from '../../src/text/typed-splice.js'

const apply = (whole, { at, removed, text }) => whole.slice(0, at) + text + whole.slice(at + removed)

test('edits of the control and of the store merge, with each character that nobody deleted in its order', () => {
  const edit = fc.tuple(fc.constantFrom('shown', 'stored'), fc.nat(), fc.nat(3), fc.nat(3))
  const property = fc.property(fc.array(edit, { maxLength: 20 }), (edits) => {
    // No character occurs twice, so each can be followed.
    let code = 0x4e00
    const fresh = (length) => Array.from({ length }, () => String.fromCharCode(code++)).join('')
    const start = fresh(5)
    const texts = { shown: start, stored: start }
    const alive = new Set(start)
    const alignment = new Alignment(start)
    for (const [version, place, deleted, inserted] of edits) {
      const text = texts[version]
      const index = place % (text.length + 1)
      const splice = { at: index, removed: Math.min(deleted, text.length - index), text: fresh(inserted) }
      for (const character of text.slice(index, index + deleted)) alive.delete(character)
      for (const character of splice.text) alive.add(character)
      texts[version] = apply(text, splice)
      alignment.splice(splice, version, 'merged')
    }

    const merged = alignment.text('merged')
    expect(merged.split('').sort()).toEqual([...alive].sort())
    for (const [version, text] of Object.entries(texts)) {
      expect(alignment.text(version)).toBe(text)
      expect(merged.split('').filter((each) => text.includes(each))).toEqual(
        text.split('').filter((each) => alive.has(each)),
      )
      expect(alignment.splicesBetween(version, 'merged').reduce(apply, text)).toBe(merged)
    }
    for (const [index, character] of texts.shown.split('').entries()) {
      if (!alive.has(character)) continue
      expect(alignment.positionIn('merged', index, 'next')).toBe(merged.indexOf(character))
      expect(alignment.positionIn('merged', index + 1, 'previous')).toBe(merged.indexOf(character) + 1)
    }
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test.each([
  ['a key in a run', 'aaa', 'aa|aa', [1, 0, 'a']],
  ['a deletion in a run', 'aaa', 'a|a', [1, 1, '']],
  ['a paste that repeats its neighbours', 'abab', 'ab|abab', [0, 0, 'ab']],
  ['a correction far before the caret', 'teh cat', 'the cat|', [1, 2, 'he']],
  ['an emoji with the same first half', '😀', '😁|', [0, 2, '😁']],
  ['an emoji with the same second half', '😀', '🈀|', [0, 2, '🈀']],
  ['no change', 'aa', 'a|a', [1, 0, '']],
])('the splice of %s', (_, before, after, [at, removed, text]) => {
  expect(typedSplice(before, after.replace('|', ''), after.indexOf('|'))).toEqual({ at, removed, text })
})
