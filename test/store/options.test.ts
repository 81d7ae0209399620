import { getSnapshot, State, Store } from 'statekeep'
import { expect, test, vi } from 'vitest'

class Note extends Store {
  @State.byVal accessor noteTitle = 'untitled'
  @State.byVal accessor body = null
}

test('a subclass overrides a field without touching its base', () => {
  class Numbered extends Note {
    @State.byNumberVal accessor noteTitle = 0
  }
  expect(new Numbered().fromJSON({ noteTitle: '4' }).noteTitle).toBe(4)
  expect(new Note().fromJSON({ noteTitle: '4' }).noteTitle).toBe('4')
})

test('a class field that hides a declared one is refused', () => {
  class Hiding extends Note {
    body = ''
  }
  expect(() => Hiding.create()).toThrow(/Hiding\.body is hidden by a class field/)
})

test('config renames keys, keeps unknown ones and runs validators', () => {
  class Strict extends Note {
    static config = {
      keys: 'snake_case',
      extra: 'allow',
      validators: [(note) => note.body !== '' || 'needs a body'],
    }
  }
  const json = { note_title: 'a', body: 'b', colour: 'red' }
  expect(getSnapshot(new Strict().fromJSON(json))).toEqual(json)
  expect(() => Strict.create({ body: '' })).toThrow('Strict: needs a body')
})

test('toJSON picks and omits', () => {
  const note = new Note()
  expect(note.toJSON({ pick: ['body'] })).toEqual({ body: null })
  expect(note.toJSON({ omitNull: true })).toEqual({ noteTitle: 'untitled' })
  expect(Note.create({ body: 'b' }).toJSON({ omitDefaults: true })).toEqual({ body: 'b' })
})

test('bytes are read as UTF-8 or UTF-16, and other encodings are named as the cause', () => {
  for (const text of ['{"body":"café"}', '\uFEFF{"body":"café"}']) {
    for (const bytes of [
      Buffer.from(text),
      Buffer.from(text, 'utf16le'),
      Buffer.from(text, 'utf16le').swap16(),
    ]) {
      expect(new Note().fromJSON(bytes).body).toBe('café')
    }
  }
  expect(() => new Note().fromJSON(Buffer.from('{"body":"café"}', 'latin1'))).toThrow(/encoding/)
})

test('a plain value changed in place gets a warning, and one that JSON cannot carry an error', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const note = Note.create({ body: { words: 1 } })
  note.body.words = 2
  note.toJSON()
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('Note.body'))
  note.body = { at: new Date() }
  expect(() => getSnapshot(note)).toThrow('Note.body.at: holds a Date')
})

test.each(['indexes', 'validators'])('config.%s must be a list', (name) => {
  class Task extends Store.with({ title: State.byVal }) {
    static config = { [name]: () => [] }
  }
  expect(() => new Task()).toThrow(`Task.config.${name} must be a list`)
})
