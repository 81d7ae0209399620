import { autorun } from 'mobx'
import { collectionOf, Store, types } from 'statekeep'
import { onTestFinished } from 'vitest'

export class Author extends Store.with({
  id: types.id,
  name: types.str,
  email: types.str.unique,
  secret: types.str.writeOnly,
  books: types.listOf(() => Book).linkedBy('author'),
}) {}

export class Tag extends Store.with({
  id: types.id,
  label: types.str,
  books: types.listOf(() => Book).linkedThru('tags'),
}) {}

export class Book extends Store.with({
  id: types.id,
  title: types.str.trim.required,
  year: types.int.index,
  price: types.float,
  inPrint: types.bool,
  format: types.enum(['paper', 'audio']),
  added: types.datetime,
  topics: types.listOf(types.str),
  notes: types.str.unqueryable,
  author: types.objOf(() => Author).linkTo,
  tags: types.listOf(() => Tag).linkedThru('books'),
}) {}

export class Library extends Store.with({
  authors: collectionOf(Author),
  books: collectionOf(Book),
  tags: collectionOf(Tag),
}) {}

/** Two authors, two tags and four books. */
export function makeLibrary() {
  return new Library().fromJSON({
    authors: [
      { id: 'north', name: 'North Press', email: 'north@example.com', secret: 'x' },
      { id: 'south', name: 'South Press' },
    ],
    tags: [
      { id: 'new', label: 'New', books: ['sea', 'sky'] },
      { id: 'sale', label: 'Sale', books: ['sky'] },
    ],
    books: [
      { id: 'sea', title: 'The Sea', year: 2001, price: 10, author: 'north', topics: ['water', 'salt'] },
      { id: 'sky', title: 'Sky', year: 1999, price: 5.5, author: 'north', format: 'audio', inPrint: true },
      { id: 'ice', title: 'sea ice', year: 2001, author: 'south', added: '2021-10-24T23:30:00Z' },
      { id: 'ash', title: 'Ash', topics: ['fire'], inPrint: false },
    ],
  })
}

export const ids = (records): string[] => Array.from(records, (record) => record.id)

/** Every value that a reaction has seen, until the test ends. */
export function watch(read) {
  const seen = []
  onTestFinished(autorun(() => seen.push(read()), { onError: (error) => seen.push(error) }))
  return seen
}

/** What a call throws. */
export function thrown(call) {
  try {
    call()
  } catch (error) {
    return error
  }
  throw new Error('Nothing was thrown')
}
