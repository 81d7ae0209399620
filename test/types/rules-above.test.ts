import { assign, collectionOf, createDraft, getSnapshot, onPatch, Store, types, upload } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { FieldEditor } from '../../src/react/field-editor.js'
import { failures } from './support.js'

const admin = { operator: { id: 'admin' } }
const guest = { operator: { id: 'guest' } }
const isAdmin = (_, { operator }) => operator.id === 'admin'

class Plan extends Store.with({ id: types.id, owner: types.str, seats: types.int.min(1), meta: types.any }) {}
class Plans extends Store.with({ all: collectionOf(Plan) }) {}
const plan = { id: 'p', owner: 'admin', seats: 1, meta: { tags: [] } }

describe.each([
  ['a field', types.objOf(Plan), plan, (held) => held],
  ['a list', types.listOf(Plan), [plan], (held) => held[0]],
  ['a map of lists', types.dictOf(types.listOf(Plan)), { a: [plan] }, (held) => held.get('a')[0]],
  ['a collection', types.objOf(Plans), { all: [plan] }, (held) => held.all.get('p')],
])('a store in %s', (_, chain, held, find) => {
  const open = (rule) => new (Store.with({ held: rule(chain) }))().fromJSON({ held })

  test.each([
    ['readOnly', (type) => type.readOnly],
    ['writeOnce', (type) => type.writeOnce],
    ['canUpdate', (type) => type.canUpdate(isAdmin)],
    ['canWrite', (type) => type.canWrite(isAdmin)],
  ])('obeys %s above it', (_, rule) => {
    const app = open(rule)
    const store = find(app.held)
    const heard = vi.fn()
    onPatch(app, heard)
    assign(store, { seats: '1' }, guest)
    expect(failures(() => assign(store, { seats: 9 }, guest))).toEqual(['seats forbidden'])
    expect(failures(() => assign(store, { seats: 0 }))).toEqual(['seats forbidden'])

    const draft = createDraft(store)
    draft.value.seats = 9
    expect(failures(() => draft.commit(guest))).toEqual(['seats forbidden'])
    const whole = createDraft(app)
    find(whole.value.held).seats = 9
    expect(failures(() => whole.commit(guest))).toEqual(['held forbidden'])

    const editor = new FieldEditor(store, 'seats')
    editor.setValue(9)
    expect(editor.view().error).toMatch(/^is inside \w+\.held, which/)
    expect([store.seats, draft.value.seats, heard.mock.calls]).toEqual([1, 9, []])
  })

  test('may be edited where the rule allows it', () => {
    const store = find(open((type) => type.writeNonNull.canCreate(() => false).canUpdate(isAdmin)).held)
    assign(store, { seats: 2 }, admin)
    expect(store.seats).toBe(2)
  })
})

test('a rule above sees the new value and the old store', () => {
  const rule = (value, { self, operator }) => value.seats <= 5 && self.plan.owner === operator.id
  const app = new (Store.with({ plan: types.objOf(Plan).canUpdate(rule) }))().fromJSON({ plan })
  expect(failures(() => assign(app.plan, { seats: 6 }, admin))).toEqual(['seats forbidden'])
  expect(failures(() => assign(app.plan, { owner: 'guest' }, guest))).toEqual(['owner forbidden'])
  assign(app.plan, { owner: 'guest', seats: 5 }, admin)
  expect(getSnapshot(app.plan)).toEqual({ ...plan, owner: 'guest', seats: 5 })
})

test('a rule that does not look at the value lets transformers run once', () => {
  const transform = vi.fn((text) => `${text}!`)
  const Note = Store.with({ text: types.str.transform(transform) })
  const rule = types.operator.field('id').eq('admin')
  const app = new (Store.with({ note: types.objOf(Note).nonNull.canUpdate(rule) }))()
  assign(app.note, { text: 'a' }, admin)
  expect([app.note.text, transform.mock.calls.length]).toEqual(['a!', 1])
})

test("a class's canUpdate covers nested stores, but not records of a collection or a temp field", () => {
  class App extends Store.with({
    list: types.listOf(Plan),
    plans: types.objOf(Plans),
    open: types.objOf(Plan).temp,
  }) {
    static config = { canUpdate: (_, operator) => operator.id === 'admin' }
  }
  const app = new App().fromJSON({ list: [plan], plans: { all: [plan] }, open: plan })
  expect(failures(() => assign(app.list[0], { seats: 2 }, guest))).toEqual(['seats forbidden'])
  assign(app.plans.all.get('p'), { seats: 2 }, guest)
  assign(app.plans, { all: [{ id: 'p', seats: 3 }] }, guest)
  assign(app.open, { seats: 4 }, guest)
  expect([app.list[0].seats, app.plans.all.get('p').seats, app.open.seats]).toEqual([1, 3, 4])
})

test('changing a value in place first does not get it past a rule above', () => {
  const app = new (Store.with({ plan: types.objOf(Plan).internal.default(plan) }))()
  const { meta } = app.plan
  meta.tags.push('free')
  expect(failures(() => assign(app.plan, { meta }))).toEqual(['meta forbidden'])
})

test('a draft cannot move a store out of a read-only list', () => {
  const App = Store.with({ fixed: types.listOf(Plan).readOnly, free: types.listOf(Plan) })
  const app = new App().fromJSON({ fixed: [plan] })
  const draft = createDraft(app)
  draft.value.free.push(draft.value.fixed.pop())
  expect(failures(() => draft.commit())).toEqual(['fixed forbidden'])
  expect(getSnapshot(app)).toEqual({ fixed: [plan], free: [] })
})

test('upload sends nothing for a store that a rule above guards', async () => {
  const send = vi.fn(async () => 'logo.png')
  const Brand = Store.with({ logo: types.str.uploader(send) })
  const { brand } = new (Store.with({ brand: types.objOf(Brand).nonNull.canUpdate(isAdmin) }))()
  await expect(upload(brand, 'logo', 'file', guest)).rejects.toMatchObject({ code: 'forbidden' })
  expect(send).not.toHaveBeenCalled()
  expect(await upload(brand, 'logo', 'file', admin)).toBe('logo.png')
})

test('a link that is stored on its other side obeys the rules above that side', () => {
  class Author extends Store.with({ id: types.id, books: types.listOf(() => Book).linkedBy('author') }) {}
  class Book extends Store.with({ id: types.id, author: types.objOf(Author).linkTo }) {}
  const Shelf = Store.with({ books: collectionOf(Book) })
  const App = Store.with({ authors: collectionOf(Author), shelf: types.objOf(Shelf).canUpdate(isAdmin) })
  const app = new App().fromJSON({ authors: [{ id: 'a' }], shelf: { books: [{ id: 'b' }] } })
  const author = app.authors.get('a')
  expect(failures(() => assign(author, { books: ['b'] }, guest))).toEqual(['books forbidden'])
  assign(author, { books: ['b'] }, admin)
  expect(app.shelf.books.get('b').author).toBe(author)
})
