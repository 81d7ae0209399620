import { Store, types } from 'statekeep'
import { mergedText, yTextOf } from 'statekeep/text'
import { expectTypeOf } from 'vitest'

class Note extends Store.with({ body: mergedText(), tags: types.listOf(types.str) }) {
  get text() {
    return yTextOf(this, 'body')
  }
}

const note = new Note()
expectTypeOf(note.body).toEqualTypeOf<string>()
yTextOf(note, 'body')

// @ts-expect-error A list is no text.
yTextOf(note, 'tags')
// @ts-expect-error There is no such field.
yTextOf(note, 'title')
