import { collectionOf, Store, types } from 'statekeep'
import { textIndex } from 'statekeep/search'
import { expect, it } from 'vitest'

it('builds the index while the browser is idle, so that a search need not', async () => {
  let tokenized = 0
  const tokenize = (text) => (tokenized++, text.split(' '))
  class Note extends Store.with({ id: types.id, title: types.str }) {
    static config = { indexes: [textIndex({ title: 1 }, { tokenize })] }
  }
  const { notes } = new (Store.with({ notes: collectionOf(Note) }))()
  const count = ($search) => notes.find({ $text: { $search } }).count()
  notes.addAll(Array.from({ length: 3000 }, (_, n) => ({ title: `note ${n % 10}` })))
  expect(tokenized).toBe(0)
  await expect.poll(() => tokenized).toBe(3000)
  notes.add({ title: 'late 7' })
  expect(count('7')).toBe(301)
  expect(tokenized).toBeLessThan(3010)
})
