import fc from 'fast-check'
import { autorun } from 'mobx'
import { applySnapshot, createHistory, getSnapshot } from 'statekeep'
import { expect, it } from 'vitest'
import { ids, Library } from '../library.js'

const NAMES = ['0', '1', '2']
const name = fc.constantFrom(...NAMES)
const step = fc.record({
  op: fc.constantFrom(
    'addBook',
    'addTag',
    'deleteBook',
    'deleteTag',
    'setTags',
    'setBooks',
    'push',
    'undo',
    'reverse',
    'restore',
  ),
  id: name,
  others: fc.uniqueArray(name),
})

/** The model is the set of stored pairs, as "book tag". */
function apply({ books, tags }, pairs, { op, id, others }) {
  const [book, tag] = [books.get(id), tags.get(id)]
  const link = (isBook, replaces) => {
    for (const other of NAMES) {
      const pair = isBook ? `${id} ${other}` : `${other} ${id}`
      if (others.includes(other)) pairs.add(pair)
      else if (replaces) pairs.delete(pair)
    }
  }
  if (op === 'addBook' && !book) link(!!books.add({ id, title: 'T', tags: others }), false)
  else if (op === 'addTag' && !tag) link(!tags.add({ id, books: others }), false)
  else if (op === 'setTags' && book) link(!!(book.tags = others), true)
  else if (op === 'setBooks' && tag) link(!(tag.books = others), true)
  else if (op === 'push' && book) link(book.tags.push(...others) >= 0, false)
  else if ((op === 'deleteBook' && book) || (op === 'deleteTag' && tag)) {
    others = []
    link(op === 'deleteBook', true)
    ;(op === 'deleteBook' ? books : tags).delete(id)
  }
}

it('both sides of a many-to-many link, and filters on them, agree with a set of pairs', () => {
  const property = fc.property(fc.array(step, { maxLength: 30, size: 'max' }), (steps) => {
    const library = new Library()
    const { books, tags } = library
    const history = createHistory(library)
    const past = []
    let pairs = new Set()
    const read = (id) => [
      ids(books.get(id)?.tags ?? []).sort(),
      ids(tags.get(id)?.books ?? []).sort(),
      tags.has(id) ? ids(books.find({ tags: id }).order('id').exec()) : [],
      books.has(id)
        ? ids(
            tags
              .find({ books: { $in: [id] } })
              .order('id')
              .exec(),
          )
        : [],
    ]
    const seen = {}
    const stops = NAMES.map((id) => autorun(() => (seen[id] = read(id))))
    for (const each of steps) {
      const before = { snapshot: getSnapshot(library), pairs: new Set(pairs) }
      if (each.op === 'undo' && past.length > 0) {
        history.undo()
        pairs = past.pop().pairs
      } else {
        if (each.op === 'reverse') library.tags = [...tags].reverse()
        else if (each.op === 'restore' && past.length > 0) {
          applySnapshot(library, past[0].snapshot)
          pairs = new Set(past[0].pairs)
        } else apply(library, pairs, each)
        if (getSnapshot(library) !== before.snapshot) past.push(before)
      }
      const isLinked = (book, tag) => pairs.has(`${book} ${tag}`) && books.has(book) && tags.has(tag)
      for (const id of NAMES) {
        const [ofBook, ofTag] = [
          NAMES.filter((tag) => isLinked(id, tag)),
          NAMES.filter((book) => isLinked(book, id)),
        ]
        expect(seen[id]).toEqual([ofBook, ofTag, ofTag, ofBook])
      }
      const json = library.toJSON()
      const stored = [
        ...json.books.flatMap((book) => (book.tags ?? []).map((tag) => `${book.id} ${tag}`)),
        ...json.tags.flatMap((tag) => tag.books.map((book) => `${book} ${tag.id}`)),
      ]
      expect(stored.toSorted((a, b) => (a < b ? -1 : 1))).toEqual([...pairs].sort((a, b) => (a < b ? -1 : 1)))
    }
    for (const stop of stops) stop()
  })
  fc.assert(property, { seed: 2, numRuns: Number(process.env.SEEDS ?? 150) })
})
