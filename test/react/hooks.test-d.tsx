import { collectionOf, Store, types } from 'statekeep'
import { fileField, type StoredFile } from 'statekeep/files'
import { persist, type PersistStatus } from 'statekeep/persist'
import { useField, usePersistence, useQuery, useValue, type BoundField } from 'statekeep/react'
import { expectTypeOf } from 'vitest'

class Book extends Store.with({ id: types.id, title: types.str.required, year: types.int }) {
  read() {}
}
class Shelf extends Store.with({ books: collectionOf(Book) }) {}

export function Types({ shelf, book }: { shelf: Shelf; book: Book }) {
  expectTypeOf(useValue(() => book.year)).toEqualTypeOf<number | null>()
  expectTypeOf(useQuery(shelf.books.find())).toEqualTypeOf<readonly Book[]>()
  expectTypeOf(useQuery(shelf.books.find(), ({ title }) => title)).toEqualTypeOf<readonly string[]>()
  expectTypeOf(usePersistence(persist(shelf, { name: 'shelf' })).status).toEqualTypeOf<PersistStatus>()

  const { value, setValue, props } = useField(book, 'title')
  expectTypeOf(value).toEqualTypeOf<string>()
  // @ts-expect-error -- a title is text
  setValue(true)
  // @ts-expect-error -- there is no such field
  useField(book, 'titel')
  // @ts-expect-error -- a method is no field
  useField(book, 'read')

  return (
    <>
      <input {...props} />
      <textarea {...props} />
      <select {...props} />
    </>
  )
}

class Album extends Store.with({ cover: fileField(), photos: types.listOf(fileField()) }) {}

export function useDroppedFile(album: Album, file: File): BoundField<StoredFile | null> {
  const cover = useField(album, 'cover')
  const photos = useField(album, 'photos')
  cover.setValue(file)
  photos.setValue([...photos.value, file])
  // @ts-expect-error -- a path is no file
  cover.setValue('cat.png')
  return cover
}
