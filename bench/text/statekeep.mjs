import { collectionOf, Store, transact, types } from 'statekeep'
import { persist } from 'statekeep/persist'
import { mergedText } from 'statekeep/text'
import { medianMs } from '../support/measure.mjs'
import { patched } from './typing.mjs'
import { workload } from './workload.mjs'

const NOTES = 10_000
const BODY = 'Milk, eggs and a loaf of bread. '.repeat(6)

function bookWith(body) {
  class Note extends Store.with({ id: types.id, body }) {}
  return class Book extends Store.with({ notes: collectionOf(Note) }) {}
}

async function keep(name, book) {
  const saved = persist(book, { name })
  await saved.ready
  return saved
}

export const { type, load } = workload(async () => {
  const book = new (bookWith(mergedText()))()
  const saved = await keep('note', book)
  const [note = book.notes.add({})] = book.notes
  return {
    text: () => note.body,
    edit(patches) {
      note.body = patches.reduce(patched, note.body)
      return saved.flush()
    },
    close: () => saved.dispose(),
  }
})

/** Loads many notes as they were created, and again once each has had three edits. */
async function loadNotes(body) {
  const Book = bookWith(body)
  const timeLoad = (expected) =>
    medianMs({
      setup: () => new Book(),
      work: (book) => keep('notes', book),
      check(saved, book) {
        if (book.notes.get(`n${NOTES - 1}`).body !== expected) throw new Error('A note was not loaded')
        return saved.dispose()
      },
    })
  const notes = Array.from({ length: NOTES }, (_, index) => ({ id: `n${index}`, body: BODY }))
  await (await keep('notes', Book.create({ notes }))).dispose()
  const created = await timeLoad(BODY)

  const book = new Book()
  const saved = await keep('notes', book)
  for (const letter of 'Tea') {
    transact(book, () => {
      for (const note of book.notes) note.body += letter
    })
    await saved.flush()
  }
  // The log is compacted in the background.
  await new Promise((resolve) => setTimeout(resolve, 3000))
  await saved.dispose()
  return { 'load of 10,000 notes': created, 'load of 10,000 edited notes': await timeLoad(`${BODY}Tea`) }
}

export const mergedNotes = () => loadNotes(mergedText())
export const plainNotes = () => loadNotes(types.str)
