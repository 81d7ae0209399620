import { autorun } from 'mobx'
import { assign, getErrors, getSnapshot, State, Store, types, upload } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { brief, failures } from './support.js'

class Address extends Store.with({ city: types.str.trim.required, zip: types.str.digit }) {}
class Line extends Store.with({ id: types.id, name: types.str, count: types.int.min(1).default(1) }) {}
class Order extends Store.with({
  id: types.id,
  email: types.str.trim.toLower.email.required,
  priority: types.int.range(1, 5),
  address: types.objOf(Address),
  lines: types.listOf(Line),
  notes: types.dictOf(types.str),
}) {}

const order = () =>
  Order.create({
    email: ' Sales@Example.com ',
    address: { city: 'Oslo', zip: '0150' },
    lines: [{ id: 'a', name: 'Bolt' }],
    notes: { door: 'left' },
  })

describe('assign', () => {
  test('transforms what is given and leaves the rest', () => {
    const store = order()
    assign(store, { priority: ' 3 ' })
    expect([store.email, store.priority]).toEqual(['sales@example.com', 3])
  })

  test('merges nested stores, dicts and keyed items in place', () => {
    const store = order()
    const [address, line] = [store.address, store.lines[0]]
    assign(store, { address: { city: ' Bergen ' }, lines: [{ id: 'a', count: 2 }], notes: { bell: 'no' } })
    expect(store.address).toBe(address)
    expect(store.lines[0]).toBe(line)
    expect(store.toJSON()).toMatchObject({
      address: { city: 'Bergen', zip: '0150' },
      lines: [{ name: 'Bolt', count: 2 }],
      notes: { door: 'left', bell: 'no' },
    })
  })

  test('checks only the given fields, and all of a new nested store', () => {
    const store = new Order()
    assign(store, { priority: 2 })
    expect(brief(getErrors(store))).toEqual(['email required'])
    expect(failures(() => assign(store, { address: { zip: '1' } }))).toEqual(['address.city required'])
  })

  test('a failing call reports every field, changes nothing and wakes nobody', () => {
    const store = order()
    const before = getSnapshot(store)
    const reader = vi.fn(() => store.toJSON())
    const stop = autorun(reader)
    const edit = { email: null, priority: 9, address: { city: 'Bodø' }, lines: [{ count: 0 }] }
    expect(failures(() => assign(store, edit))).toEqual([
      'email required',
      'priority range',
      'lines.0.count min',
    ])
    expect(getSnapshot(store)).toEqual(before)
    expect(reader).toHaveBeenCalledTimes(1)
    stop()
  })

  test('null clears a field or brings its default back; undefined leaves it', () => {
    const line = Line.create({ name: 'Nut', count: 4 })
    assign(line, { name: undefined, count: null })
    expect([line.name, line.count]).toEqual(['Nut', 1])
    assign(line, { name: null })
    expect(line.name).toBe(null)
  })

  test('null empties a list or a dict', () => {
    const store = order()
    assign(store, { lines: null, notes: null })
    expect([store.lines.length, store.notes.size]).toEqual([0, 0])
  })

  test('checks an instance that is handed in', () => {
    expect(failures(() => assign(order(), { address: new Address() }))).toEqual(['address.city required'])
  })

  test('takes property names, and only an object', () => {
    const store = new (Store.with({ dueAt: types.int.alias('due_at'), plain: State.byVal }))()
    assign(store, { dueAt: 1, plain: 'x' })
    expect(store.toJSON()).toEqual({ due_at: 1, plain: 'x' })
    expect(failures(() => assign(store, [1]))).toEqual(['type'])
  })
})

describe('upload', () => {
  test('assigns what the uploader answers, through the chain', async () => {
    const Profile = Store.with({
      photo: types.str.trim.url.uploader(async (file) => ` https://example.com/${await file.text()} `),
    })
    const profile = new Profile()
    expect(await upload(profile, 'photo', new Blob(['a.png']))).toBe('https://example.com/a.png')
    await expect(upload(profile, 'photo', new Blob(['a b']))).rejects.toMatchObject({ code: 'validation' })
    expect(profile.photo).toBe('https://example.com/a.png')
  })

  test('a slow upload does not overwrite a later one', async () => {
    const profile = new (Store.with({ photo: types.str.uploader((answer) => answer) }))()
    let finish
    const slow = upload(profile, 'photo', new Promise((resolve) => (finish = resolve)))
    await upload(profile, 'photo', 'second')
    finish('first')
    await slow
    expect(profile.photo).toBe('second')
  })

  test('sends nothing for a user who may not write, or without an uploader', async () => {
    const send = vi.fn()
    const profile = new (Store.with({
      name: types.str,
      photo: types.str.uploader(send).canWrite(() => false),
    }))()
    await expect(upload(profile, 'photo', 'x', { operator: { id: 1 } })).rejects.toMatchObject({
      code: 'forbidden',
    })
    await expect(upload(profile, 'name', 'x')).rejects.toMatchObject({ code: 'argument' })
    expect(send).not.toHaveBeenCalled()
  })
})
