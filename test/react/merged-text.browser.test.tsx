import { createDraft, createHistory, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { mergedText, yTextOf } from 'statekeep/text'
import { expect, onTestFinished, test } from 'vitest'
import { cdp, userEvent } from 'vitest/browser'
import { inEachMode, settle } from './mount.js'

class Note extends Store.with({
  body: mergedText(),
  short: mergedText(types.str.maxLength(5)),
  locked: types.bool.default(false),
}) {
  static config = { canUpdate: (note) => !note.locked }
}

const writer = { id: 'writer' }
const compose = (text) =>
  cdp().send('Input.imeSetComposition', { text, selectionStart: text.length, selectionEnd: text.length })
const confirm = (text) => cdp().send('Input.insertText', { text })

/** A control's text, with its caret as | or its selection in brackets. */
function shown({ value, selectionStart: start, selectionEnd: end }) {
  return value.slice(0, start) + (start === end ? '|' : `[${value.slice(start, end)}]`) + value.slice(end)
}

async function twoTabs(body) {
  const storage = memoryStorage()
  const tabs = [Note.create({ body }), new Note()]
  for (const note of tabs) {
    const saved = persist(note, { name: 'note', storage })
    onTestFinished(() => saved.dispose())
    await saved.ready
    await saved.flush()
  }
  return tabs
}

function deltasOf(note) {
  const deltas = []
  yTextOf(note, 'body').observe(({ delta }) => deltas.push(delta))
  return deltas
}

inEachMode(({ mount, Field }) => {
  function edit(note, start, end = start, { name = 'body', as = 'textarea' } = {}) {
    const view = mount(<Field store={note} name={name} as={as} operator={writer} />)
    view.control.focus()
    view.control.setSelectionRange(start, end, 'backward')
    return view
  }

  test('a selection keeps its place and direction between edits on both sides, among equal letters', async () => {
    const [mine, theirs] = await twoTabs('aaaaaa')
    const { control } = edit(mine, 2, 4)
    const text = yTextOf(theirs, 'body')
    text.insert(4, 'a')
    text.insert(2, 'aa')
    await expect.poll(() => shown(control)).toBe('aaaa[aa]aaa')
    expect(control.selectionDirection).toBe('backward')
    text.delete(3, 4)
    await expect.poll(() => shown(control)).toBe('aaa|aa')
  })

  test('each key is spliced at the caret, and replaces what is selected', async () => {
    const note = Note.create({ body: 'aaaa' })
    const deltas = deltasOf(note)
    const { control } = edit(note, 1)
    await userEvent.keyboard('a{Delete}{Backspace}')
    control.setSelectionRange(1, 3)
    await userEvent.keyboard('a')
    expect(deltas).toEqual([
      [{ retain: 1 }, { insert: 'a' }],
      [{ retain: 2 }, { delete: 1 }],
      [{ retain: 1 }, { delete: 1 }],
      [{ retain: 1 }, { insert: 'a' }, { delete: 2 }],
    ])
  })

  test('a composition keeps what another tab puts inside it', async () => {
    const [mine, theirs] = await twoTabs('()')
    const { control } = edit(mine, 1)
    await compose('にほ')
    await expect.poll(() => theirs.body).toBe('(にほ)')
    theirs.body = 'に!ほ)'
    await expect.poll(() => mine.body).toBe('に!ほ)')
    expect(shown(control)).toBe('(にほ|)')
    await confirm('日本')
    expect([shown(control), mine.body]).toEqual(['日本|!)', '日本!)'])
  })

  test.each([
    ['confirmed as it is', () => confirm('に'), 'Aaに'],
    ['cancelled', () => compose(''), 'Aa'],
    ['left', (control) => control.blur(), 'Aaに'],
  ])('what arrived during a composition shows once that is %s', async (_, end, text) => {
    const [mine, theirs] = await twoTabs('a')
    const { control } = edit(mine, 1)
    await compose('に')
    theirs.body = `A${theirs.body}`
    await expect.poll(() => mine.body).toBe('Aaに')
    await end(control)
    await settle()
    expect([control.value, mine.body]).toEqual([text, text])
  })

  test.each(['textarea', 'input'])('typing in a %s leaves the line breaks as they are', async (as) => {
    const [mine, theirs] = await twoTabs('a\r\nb\rc')
    const { control } = edit(mine, 9, 9, { as })
    await userEvent.keyboard('{ArrowLeft}{ArrowRight}d{ArrowLeft}')
    expect(mine.body).toBe('a\r\nb\rcd')
    theirs.body = `x\r\n${theirs.body}`
    await expect.poll(() => shown(control)).toBe(as === 'input' ? 'xabc|d' : 'x\na\nb\nc|d')
  })

  test('refused typing stays beside the edits of others, and is written once it may be', async () => {
    const [mine, theirs] = await twoTabs('b')
    mine.locked = true
    const { control } = edit(mine, 1)
    await userEvent.keyboard('c')
    theirs.body = 'ab'
    await expect.poll(() => shown(control)).toBe('abc|')
    expect([mine.body, control.validity.valid]).toEqual(['ab', false])
    mine.locked = false
    await userEvent.keyboard('d')
    expect([mine.body, control.validity.valid]).toEqual(['abcd', true])
  })

  test('a burst is one undo step, which leaves the typing of others', async () => {
    const [mine, theirs] = await twoTabs('b')
    const history = createHistory(mine)
    const { control } = edit(mine, 1)
    await userEvent.keyboard('cd')
    theirs.body = `a${theirs.body}`
    await expect.poll(() => shown(control)).toBe('abcd|')
    history.undo()
    await expect.poll(() => shown(control)).toBe('ab|')
    await userEvent.keyboard('e')
    expect(mine.body).toBe('abe')
  })

  test('a draft is typed in, reset and committed', async () => {
    const note = Note.create({ body: 'b' })
    const draft = createDraft(note)
    const { control } = edit(draft.value, 1)
    await userEvent.keyboard('x')
    draft.reset()
    await settle()
    await userEvent.keyboard('c')
    note.body = 'ab'
    draft.commit({ operator: writer })
    await settle()
    expect([note.body, shown(control)]).toEqual(['abc', 'abc|'])
  })

  test('a check shows after blur, and the text can be emptied', async () => {
    const note = new Note()
    const view = edit(note, 0, 0, { name: 'short' })
    await userEvent.keyboard('sixsix{Tab}')
    expect([note.short, view.output]).toEqual(['sixsix', expect.stringMatching(/5/)])
    await userEvent.clear(view.control)
    expect([note.short, view.output]).toEqual(['', ''])
  })
})
