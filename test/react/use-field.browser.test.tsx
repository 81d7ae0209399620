import { collectionOf, createHistory, State, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, onTestFinished, test, vi } from 'vitest'
import { cdp, userEvent } from 'vitest/browser'
import { Note } from './models.js'
import { Boundary, expectCaughtError, inEachMode, settle } from './mount.js'

class Form extends Store.with({
  name: types.str.trim.default(''),
  code: types.str.trim.toUpper.minLength(3).required.default('ABC'),
  email: types.str.email,
  amount: types.float,
  count: types.int.max(3).default(2),
  exact: types.float.strict,
  day: types.date,
  time: types.datetime,
  agreed: types.bool.default(false),
  size: types.enum(['s', 'm', 'l']),
  level: types.enum({ Low: 1, Middle: 2, High: 3 }).inputName.default(1),
  days: types.listOf(types.int),
  marks: types.setOf(types.str),
  serial: types.str.readOnly.default('fixed'),
  secret: types.str.canWrite((_, { operator }) => operator?.id === 'admin'),
  notes: collectionOf(Note),
  favourite: types.objOf(Note).linkTo,
  anything: State.byVal,
  number: State.byNumberVal,
  flag: State.byBooleanVal,
}) {}

const options = (...values) => values.map((value) => <option key={value}>{value}</option>)
const caretOf = (control) => [control.selectionStart, control.selectionEnd]
const compose = (text) =>
  cdp().send('Input.imeSetComposition', { text, selectionStart: text.length, selectionEnd: text.length })

async function twoTabs(input) {
  const storage = memoryStorage()
  const tabs = [Form.create(input), new Form()]
  for (const form of tabs) {
    const saved = persist(form, { name: 'form', storage })
    onTestFinished(() => saved.dispose())
    await saved.ready
    await saved.flush()
  }
  return tabs
}

inEachMode(({ mount, Field, Group, Stepper }) => {
  function edit(store, name, attributes, more) {
    const view = mount(<Field store={store} name={name} attributes={attributes} {...more} />)
    view.control.focus()
    return view
  }

  test.each([
    ['amount', 'text'],
    ['number', 'text'],
    ['exact', 'text'],
    ['amount', 'number'],
    ['anything', 'number'],
  ])('-1.50 is typed key by key into %s, in a %s input', async (name, type) => {
    const form = new Form()
    const { control } = edit(form, name, { type, step: 'any' })
    const held = []
    for (const key of '-1.50') {
      await userEvent.keyboard(key)
      held.push(form[name] ?? null)
      if (type === 'text')
        expect([control.value, control.selectionStart]).toEqual(['-1.50'.slice(0, held.length), held.length])
    }
    expect([control.value, held]).toEqual(['-1.50', [null, -1, -1, -1.5, -1.5]])
    await userEvent.keyboard('{Control>}a{/Control}{Backspace}')
    expect(form[name]).toBe(null)
  })

  test('a space survives under trim, at the end and in the middle, until blur', async () => {
    const form = new Form()
    const { control } = edit(form, 'name')
    await userEvent.keyboard('newyork ')
    expect([control.value, form.name]).toEqual(['newyork ', 'newyork'])
    await userEvent.keyboard('{Home}{ArrowRight>3/} ')
    expect([control.value, form.name, caretOf(control)]).toEqual(['new york ', 'new york', [4, 4]])
    await userEvent.tab()
    expect(control.value).toBe('new york')
  })

  test('IME composition in the middle of a transformed field', async () => {
    const form = new Form()
    const history = createHistory(form)
    const { control } = edit(form, 'code')
    control.setSelectionRange(1, 1)
    for (const text of ['n', 'に', 'にh', 'にほ']) {
      await compose(text)
      expect([control.value, control.selectionStart]).toEqual([`A${text}BC`, 1 + text.length])
    }
    await cdp().send('Input.insertText', { text: '日本' })
    expect([control.value, form.code, caretOf(control)]).toEqual(['A日本BC', 'A日本BC', [3, 3]])
    history.undo()
    await settle()
    expect(control.value).toBe('ABC')
  })

  test('a broken constraint is stored, and shows after blur until it is mended', async () => {
    const form = new Form()
    const view = edit(form, 'code')
    await userEvent.keyboard('{Control>}a{/Control}x')
    expect([form.code, view.output, view.control.ariaInvalid]).toEqual(['X', '', 'false'])
    await userEvent.tab()
    expect([view.output, view.control.ariaInvalid]).toEqual([expect.stringMatching(/3/), 'true'])
    await userEvent.type(view.control, '{End}yz')
    expect([form.code, view.output, view.control.ariaInvalid]).toEqual(['XYZ', '', 'false'])
  })

  test('an emptied required field and a unique clash are stored, and are errors', async () => {
    class Seat extends Store.with({ id: types.id, row: types.int.required, tag: types.str.unique }) {}
    const { seats } = Store.with({ seats: collectionOf(Seat) }).create({ seats: [{ row: 1, tag: 'a' }] })
    const seat = seats.add({ row: 2 })
    const row = edit(seat, 'row')
    await userEvent.clear(row.control)
    const tag = edit(seat, 'tag')
    await userEvent.keyboard('a{Tab}')
    expect([seat.row, row.output]).toEqual([null, expect.stringMatching(/required/)])
    expect([seat.tag, tag.output]).toEqual(['a', expect.stringMatching(/unique|another|already/)])
  })

  test('submitting shows the error too', async () => {
    const view = edit(new Form(), 'email')
    await userEvent.keyboard('nobody{Enter}')
    expect(view.output).toMatch(/mail/)
  })

  test('resetting the form drops refused text and hides the error', async () => {
    const view = edit(new Form(), 'count')
    await userEvent.keyboard('x{Tab}')
    view.control.form.reset()
    await settle()
    expect([view.control.value, view.output]).toEqual(['2', ''])
  })

  test('an optional field can be emptied again', async () => {
    const form = Form.create({ email: 'a@b.cd', name: 'x' })
    const view = edit(form, 'email')
    await userEvent.clear(view.control)
    await userEvent.clear(edit(form, 'name').control)
    expect([form.email, view.output, form.name]).toEqual([null, '', ''])
  })

  test.each(['count', 'number'])(
    'text that %s cannot take stays on screen, and blocks the form',
    async (name) => {
      const form = new Form()
      const view = edit(form, name)
      await userEvent.keyboard('{Control>}a{/Control}1,5')
      await userEvent.tab()
      expect([form[name], view.control.value, view.control.form.checkValidity()]).toEqual([1, '1,5', false])
      expect(view.output).toMatch(/number|integer/)
      form[name] = 3
      await settle()
      expect([view.control.value, view.output, view.control.form.checkValidity()]).toEqual(['3', '', true])
    },
  )

  test('a lone minus in a number input is an error on blur, until it is deleted', async () => {
    const view = edit(new Form(), 'amount', { type: 'number' })
    await userEvent.keyboard('-{Tab}')
    expect(view.output).toBe('must be a complete number')
    await userEvent.type(view.control, '{End}{Backspace}{Tab}')
    expect(view.output).toBe('')
  })

  test('a date is typed, and a half-cleared one leaves the store alone', async () => {
    const form = new Form()
    const view = edit(form, 'day', { type: 'date' })
    await userEvent.keyboard('02292024')
    expect(form.day).toBe('2024-02-29')
    await userEvent.keyboard('{Backspace}')
    view.control.blur()
    await settle()
    expect([form.day, view.output]).toEqual(['2024-02-29', 'must be a complete date'])
  })

  test('a datetime is shown and read on the local clock', async () => {
    await cdp().send('Emulation.setTimezoneOverride', { timezoneId: 'Asia/Kathmandu' })
    onTestFinished(() => cdp().send('Emulation.setTimezoneOverride', { timezoneId: '' }))
    const form = Form.create({ time: new Date('2024-03-01T20:00Z') })
    const [time, day] = ['datetime-local', 'date'].map((type) => edit(form, 'time', { type }).control)
    await settle()
    expect([time.value, day.value]).toEqual(['2024-03-02T01:45', '2024-03-02'])
    await userEvent.fill(time, '2024-05-06T07:45')
    expect(form.time.toISOString()).toBe('2024-05-06T02:00:00.000Z')
    await userEvent.fill(day, '2024-06-02')
    expect(form.time.toISOString()).toBe('2024-06-01T18:15:00.000Z')
  })

  test.each(['agreed', 'flag', 'anything'])(
    'a checkbox binds to %s, and each click is an undo step',
    async (name) => {
      const form = new Form()
      const history = createHistory(form)
      const { control } = edit(form, name, { type: 'checkbox' })
      await userEvent.keyboard(' ')
      expect([form[name], control.checked]).toEqual([true, true])
      await userEvent.click(control)
      expect([form[name], control.checked]).toEqual([false, false])
      history.undo()
      await settle()
      expect(control.checked).toBe(true)
    },
  )

  test('a select binds to an enum, a link and a list', async () => {
    const form = Form.create({ notes: [{ id: 'a' }, { id: 'b' }], favourite: 'a', days: [2] })
    const select = (name, values, attributes) =>
      edit(form, name, attributes, { as: 'select', children: options(...values) }).control
    const size = select('size', ['', 's', 'm'])
    await userEvent.keyboard('{ArrowDown}{ArrowDown}')
    expect([form.size, size.value]).toEqual(['m', 'm'])
    await userEvent.keyboard('{Home}')
    expect(form.size).toBe(null)

    expect(select('favourite', ['', 'a', 'b']).value).toBe('a')
    await userEvent.keyboard('{ArrowDown}')
    expect(form.favourite).toBe(form.notes.get('b'))

    const days = select('days', ['1', '2', '3'], { multiple: true })
    expect(days.value).toBe('2')
    await userEvent.selectOptions(days, ['1', '3'])
    expect([...form.days]).toEqual([1, 3])
  })

  test('a textarea keeps its line breaks', async () => {
    const form = new Form()
    const { control } = edit(form, 'name', {}, { as: 'textarea' })
    await userEvent.keyboard('a{Enter}{Enter}b{Enter}')
    expect([control.value, form.name]).toEqual(['a\n\nb\n', 'a\n\nb'])
  })

  test('a radio group binds to an enum of numbers', async () => {
    const form = new Form()
    const radios = [
      ...mount(<Group store={form} name="level" type="radio" values={[1, 2, 3]} />).container.children,
    ]
    const checked = () => radios.map((radio) => radio.checked)
    expect(checked()).toEqual([true, false, false])
    await userEvent.click(radios[1])
    await userEvent.keyboard('{ArrowDown}')
    expect([form.level, checked()]).toEqual([3, [false, false, true]])
    form.level = 1
    await settle()
    expect(checked()).toEqual([true, false, false])
    await userEvent.click(radios[2])
    expect(form.level).toBe(3)
  })

  test.each([
    ['days', [1, 2, 3]],
    ['marks', ['a', 'b', 'c']],
  ])('a group of checkboxes binds to %s', async (name, values) => {
    const form = Form.create({ [name]: [values[0]] })
    const boxes = [
      ...mount(<Group store={form} name={name} type="checkbox" values={values} />).container.children,
    ]
    for (const index of [2, 1, 0]) await userEvent.click(boxes[index])
    expect([[...form[name]], boxes.map((box) => box.checked)]).toEqual([
      [values[2], values[1]],
      [false, true, true],
    ])
  })

  test('one undo takes back a burst of typing; blur or a pause ends the burst', async () => {
    const form = new Form()
    const history = createHistory(form)
    const { control } = edit(form, 'name')
    await userEvent.keyboard('one {Tab}')
    await userEvent.type(control, '{End} two')
    const now = performance.now.bind(performance)
    vi.spyOn(performance, 'now').mockImplementation(() => now() + 5000)
    await userEvent.keyboard(' three ')
    const shown = []
    while (history.canUndo) {
      history.undo()
      await settle()
      shown.push(control.value)
    }
    expect(shown).toEqual(['one two', 'one', ''])
    for (let step = 0; step < 3; step++) history.redo()
    await settle()
    expect(control.value).toBe('one two three')
  })

  test('write rules hold, for the given operator', async () => {
    const form = new Form()
    const views = [edit(form, 'serial'), edit(form, 'secret', {}, { operator: { id: 'guest' } })]
    for (const view of views) await userEvent.type(view.control, 'x{Tab}')
    expect([form.serial, form.secret]).toEqual(['fixed', null])
    expect(views.map((view) => view.control.ariaInvalid)).toEqual(['true', 'true'])
    await userEvent.type(edit(form, 'secret', {}, { operator: { id: 'admin' } }).control, 'yes')
    expect(form.secret).toBe('yes')
  })

  test('setValue writes, and another store starts afresh', async () => {
    const form = new Form()
    const view = mount(<Stepper store={form} name="count" />)
    await userEvent.click(view.container.firstChild)
    expect(JSON.parse(view.text)).toEqual({ value: 3, touched: false })

    const typed = edit(form, 'count')
    await userEvent.keyboard('x{Tab}')
    typed.render(<Field store={new Form()} name="count" />)
    expect([typed.control.value, typed.output]).toEqual(['2', ''])
  })

  test('a misspelt name is an error', () => {
    expect(
      mount(
        <Boundary>
          <Field store={new Form()} name="nmae" />
        </Boundary>,
      ).text,
    ).toBe('caught argument')
    expectCaughtError()
  })

  test('the caret stays beside its characters when another tab edits the field', async () => {
    const [mine, theirs] = await twoTabs({ name: 'hello world' })
    const { control } = edit(mine, 'name')
    await userEvent.keyboard('{Home}{ArrowRight>5/},')
    await expect.poll(() => theirs.name).toBe('hello, world')
    for (const [name, caret] of [
      ['hello, world!', 6],
      ['oh hello, world!', 9],
      ['something different', 9],
    ]) {
      theirs.name = name
      await expect.poll(() => control.value).toBe(name)
      expect(caretOf(control)).toEqual([caret, caret])
    }
  })

  test('unfinished text outlasts another tab’s edits', async () => {
    const [mine, theirs] = await twoTabs()
    const { control } = edit(mine, 'amount')
    await userEvent.keyboard('1.')
    await expect.poll(() => theirs.amount).toBe(1)
    theirs.name = 'other field'
    theirs.amount = 7
    await expect.poll(() => mine.amount).toBe(7)
    await settle()
    expect([control.value, caretOf(control)]).toEqual(['1.', [2, 2]])
    await userEvent.keyboard('5')
    await expect.poll(() => theirs.amount).toBe(1.5)
  })

  test('a composition outlasts another tab’s edit', async () => {
    const [mine, theirs] = await twoTabs()
    const { control } = edit(mine, 'name')
    await compose('に')
    await expect.poll(() => theirs.name).toBe('に')
    theirs.name = 'theirs'
    await expect.poll(() => mine.name).toBe('theirs')
    await compose('にほ')
    await cdp().send('Input.insertText', { text: '日本' })
    expect([control.value, mine.name]).toEqual(['日本', '日本'])
  })

  test('a store that outlives its form holds nothing of it', async () => {
    const form = new Form()
    const view = mount(null)
    view.render(<Field store={form} name="name" />)
    const control = new WeakRef(view.container.querySelector('input'))
    view.render('one')
    view.render('two')
    await expect.poll(() => (gc(), !!control.deref())).toBe(false)
    expect(form.name).toBe('')
  })
})
