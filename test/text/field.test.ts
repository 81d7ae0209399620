import fc from 'fast-check'
import { autorun } from 'mobx'
import {
  applySnapshot,
  assign,
  collectionOf,
  createDraft,
  createHistory,
  getErrors,
  getSnapshot,
  onPatch,
  Store,
  transact,
  types,
} from 'statekeep'
import { mergedText, yTextOf } from 'statekeep/text'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as Y from 'yjs'
import { diffText, rebaseEdits } from '../../src/text/diff-text.js'
import { applySplices } from '../../src/text/splices.js'
import { Note, spliced } from './support.js'

const failing = (store, edit: () => void) =>
  expect(() =>
    transact(store, () => {
      edit()
      throw new Error('No')
    }),
  ).toThrow('No')

describe('the field', () => {
  test('is a string wherever users look', () => {
    const note = Note.create({ id: 'n' })
    const seen: string[] = []
    const patches: unknown[] = []
    const stop = autorun(() => seen.push(note.body))
    onPatch(note, (each) => patches.push(...each))
    note.body = 'Milk'
    assign(note, { body: 'Milk and eggs' })
    note.fromJSON({ id: 'n', body: 'Tea' })
    expect(note.toJSON().body).toBe('Tea')
    expect(getSnapshot(note).body).toBe('Tea')
    applySnapshot(note, { id: 'n', body: null })
    stop()
    expect(seen).toEqual(['', 'Milk', 'Milk and eggs', 'Tea', ''])
    expect(patches[0]).toEqual({ op: 'replace', path: '/body', value: 'Milk' })
  })

  test('takes the checks and the default of its chain', () => {
    class Short extends Store.with({ body: mergedText(types.str.default('Hi').maxLength(5)) }) {}
    const short = new Short()
    expect(short.body).toBe('Hi')
    expect(() => assign(short, { body: 'Too long' })).toThrow(/Short\.body|body/)
    short.body = 'Too long'
    expect(getErrors(short).map(({ code }) => code)).toEqual(['maxLength'])
    short.body = undefined
    expect(short.body).toBe('Hi')
  })

  test('refuses what is no text, and declarations that cannot work', () => {
    const note = Note.create({ body: 'Milk' })
    expect(() => (note.body = 5)).toThrow('Note.body: must be text, not a number')
    expect(() => note.fromJSON({ body: { $mergedText: 'Tea' } })).toThrow('must be text')
    expect(note.body).toBe('Milk')
    expect(() => mergedText(types.int)).toThrow('takes a chain of types.str')
    expect(() => new (class extends Store.with({ all: types.listOf(mergedText()) }) {})()).toThrow(
      'not of its items',
    )
    expect(() => yTextOf(note, 'title')).toThrow('Note has no mergedText field "title"')
  })

  test('can be indexed', () => {
    class Tag extends Store.with({ id: types.id, name: mergedText(types.str.index) }) {}
    class Tags extends Store.with({ all: collectionOf(Tag) }) {}
    const { all } = Tags.create({ all: [{ id: 'a', name: 'x' }] })
    all.get('a')!.name += 'y'
    expect(all.find({ name: 'xy' }).count()).toBe(1)
  })
})

describe('the diff', () => {
  const mergeTexts = (base, mine, theirs) => applySplices(theirs, rebaseEdits(base, mine, theirs))
  const texts = fc
    .array(fc.constantFrom('a', 'b', ' ', '\n', '😀', '😁', '🨀'), { maxLength: 40 })
    .map((each) => each.join(''))

  test('leads to the new text, and splits no pair', () => {
    const holds = fc.property(texts, texts, (before, after) => {
      let text = before
      for (const splice of diffText(before, after)) {
        text = applySplices(text, [splice])!
        expect(splice.text.isWellFormed() && text.isWellFormed()).toBe(true)
      }
      expect(text).toBe(after)
      expect(mergeTexts(before, before, after)).toBe(after)
      expect(mergeTexts(before, after, before)).toBe(after)
    })
    fc.assert(holds, { seed: 1, numRuns: 1000 })
  })

  test('cuts no emoji that has several code points', () => {
    const emoji = [
      'a',
      ' ',
      '👍',
      '👍🏽',
      '👍🏿',
      '🇩🇪',
      '🇩🇰',
      '🇪🇪',
      '👧',
      '👨‍👩‍👧',
      '👨‍👩‍👦',
      '❤️',
      '❤️‍🔥',
      '1',
      '1️⃣',
      '🏴',
      '🏴󠁧󠁢󠁳󠁣󠁴󠁿',
    ]
    const line = fc.array(fc.constantFrom(...emoji), { maxLength: 6 }).map((each) => each.join(''))
    const holds = fc.property(line, line, line, (base, mine, theirs) => {
      expect(applySplices(base, diffText(base, mine))).toBe(mine)
      const merged = [...new Intl.Segmenter().segment(mergeTexts(base, mine, theirs)!)]
      expect(merged.filter(({ segment }) => !emoji.includes(segment))).toEqual([])
    })
    fc.assert(holds, { seed: 1, numRuns: 3000 })
  })

  test('finds edits that lie far apart, also beside a long paste', () => {
    const middle = Array.from({ length: 3000 }, (_, index) => `line ${index}\n`).join('')
    expect(diffText(middle, `<${middle}>`).map(({ text }) => text)).toEqual(['<', '>'])
    const paste = 'new words '.repeat(500) + '\n'
    expect(diffText(middle, `${paste}${middle}>`).map(({ text }) => text)).toEqual([paste, '>'])
  })

  test('takes no letters of a rewritten passage for kept', () => {
    expect(mergeTexts('hello world', 'goodbye', 'see you')).toBe('see yougoodbye')
  })
})

describe('undo', () => {
  test("takes back one's own typing around that of others, and redoes it", () => {
    const note = Note.create({ body: 'one' })
    const history = createHistory(note)
    note.body = 'one two'
    note.title = 'Counting'
    note.body = 'on two'
    history.ignore(() => (note.body = 'on tXwo'))
    history.ignore(() => (note.body = 'two on tXwo'))
    const states = ['undo', 'undo', 'undo', 'redo', 'redo', 'redo', 'undo'].map((direction) => {
      history[direction]()
      return `${note.body}|${note.title}`
    })
    expect(states).toEqual([
      'two one tXwo|Counting',
      'two one tXwo|null',
      'two oneX|null',
      'two one tXwo|null',
      'two one tXwo|Counting',
      'two on tXwo|Counting',
      'two one tXwo|Counting',
    ])
  })

  test('goes through every state of a text that nobody else edits', () => {
    const edit = fc.tuple(fc.nat(12), fc.nat(3), fc.constantFrom('', 'a', 'ab', 'c'))
    const step = fc.oneof(
      fc.constantFrom('undo', 'redo'),
      fc.record({
        edits: fc.array(edit, { maxLength: 3 }),
        kind: fc.constantFrom('batch', 'group', 'failure'),
      }),
    )
    const holds = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
      const note = Note.create({ body: 'start' })
      const history = createHistory(note)
      const stacks = { undo: [] as string[], redo: [] as string[] }
      for (const each of steps) {
        const before = note.body
        if (typeof each === 'string') {
          const expected = stacks[each].pop()
          history[each]()
          expect(note.body).toBe(expected ?? before)
          if (expected !== undefined) stacks[each === 'undo' ? 'redo' : 'undo'].push(before)
          continue
        }
        const run = () => {
          for (const splice of each.edits) note.body = spliced(note.body, ...splice)
          if (note.body === before) note.body += '!'
        }
        if (each.kind === 'failure') {
          failing(note, run)
          continue
        }
        if (each.kind === 'group') history.group(run)
        else transact(note, run)
        stacks.undo.push(before)
        stacks.redo = []
      }
    })
    fc.assert(holds, { seed: 1, numRuns: 300 })
  })

  test('takes back what is typed again after an undo', () => {
    const note = new Note()
    const history = createHistory(note)
    for (const title of ['First', 'Second']) {
      assign(note, { title, body: 'abc' })
      history.undo()
      expect(note.body).toBe('')
    }
  })

  test('outlasts a batch that ends where it began', () => {
    const note = new Note()
    const history = createHistory(note)
    note.body = 'abc'
    transact(note, () => {
      note.body = ''
      note.body = 'abc'
    })
    history.undo()
    expect(note.body).toBe('')
  })
})

test('a draft commits its splices', () => {
  const note = Note.create({ body: 'Milk and eggs' })
  const draft = createDraft(note)
  draft.value.body = 'Oat milk and eggs!'
  note.body = 'Milk and six eggs'
  draft.commit()
  expect([note.body, draft.value.body]).toEqual(['Oat milk and six eggs!', 'Oat milk and six eggs!'])
})

describe('yTextOf', () => {
  test('follows the field, and its edits are ordinary ones', () => {
    const note = Note.create({ body: 'aa' })
    const history = createHistory(note)
    const text = yTextOf(note, 'body')
    const deltas: unknown[] = []
    text.observe((event) => deltas.push(event.delta))
    text.insert(0, 'a')
    note.body += 'b'
    history.undo()
    history.undo()
    expect(yTextOf(note, 'body')).toBe(text)
    expect(text).toBeInstanceOf(Y.Text)
    expect([note.body, text.toJSON()]).toEqual(['aa', 'aa'])
    expect(deltas).toEqual([
      [{ insert: 'a' }],
      [{ retain: 3 }, { insert: 'b' }],
      [{ retain: 3 }, { delete: 1 }],
      [{ delete: 1 }],
    ])
  })

  test('drops an embed, which would shift its positions', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    const note = Note.create({ body: 'ab' })
    const text = yTextOf(note, 'body')
    text.applyDelta([{ insert: { image: 'x' } }, { retain: 1 }, { insert: { image: 'y' } }, { insert: '-' }])
    expect([text.toDelta(), note.body]).toEqual([[{ insert: 'a-b' }], 'a-b'])
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('an embed was removed'))
    text.format(0, 2, { bold: true })
    note.body = 'Z'
    expect([text.toJSON(), text.length, note.body]).toEqual(['Z', 1, 'Z'])
  })

  test('is rolled back with a failed transaction', () => {
    const note = Note.create({ body: 'Milk' })
    const text = yTextOf(note, 'body')
    failing(note, () => text.insert(4, '!'))
    failing(note, () => (note.body = 'Tea'))
    expect([note.body, text.toJSON()]).toEqual(['Milk', 'Milk'])
  })

  test('keeps both when the field and the Y.Text are edited in one batch', () => {
    const note = Note.create({ body: 'b' })
    const text = yTextOf(note, 'body')
    transact(note, () => {
      note.body = 'ab'
      text.insert(1, 'c')
    })
    text.doc!.transact(() => {
      text.insert(3, 'd')
      note.body = `>${note.body}`
    })
    expect([note.body, text.toJSON()]).toEqual(['>abcd', '>abcd'])
  })
})
