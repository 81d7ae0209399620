import { assign, clone, getSnapshot, Store, types } from 'statekeep'
import { describe, expect, test } from 'vitest'
import { classOf, failures } from './support.js'

const { str, int } = types
const FORBIDDEN = ['value forbidden']
const owner = { operator: { id: 'owner', role: 'admin' } }
const guest = { operator: { id: 'guest', role: null } }

describe('write rules', () => {
  test('readOnly refuses input, but not the present value, fromJSON or assignment', () => {
    const Class = classOf(str.readOnly.default('a').append('!'))
    expect(() => Class.create({ value: 'b' })).toThrow(expect.objectContaining({ code: 'forbidden' }))
    const store = Class.create({ value: null })
    assign(store, { value: 'a!' })
    expect(failures(() => assign(store, { value: 5 }))).toEqual(FORBIDDEN)
    expect([store.value, store.fromJSON({ value: 'b' }).value]).toEqual(['a!', 'b!'])
    expect(classOf(str.readOnly.readWrite).create({ value: 'b' }).value).toBe('b')
  })

  test('readOnly covers what is inside a list or a store', () => {
    const store = new (classOf(types.listOf(classOf(int)).readOnly))().fromJSON({ value: [{ value: 1 }] })
    assign(store, { value: [{ value: '1' }] })
    expect(failures(() => assign(store, { value: [{ value: 2 }] }))).toEqual(FORBIDDEN)
    expect(store.toJSON()).toEqual({ value: [{ value: 1 }] })
  })

  test('writeOnce and writeNonNull hold once there is a value', () => {
    const once = classOf(int.writeOnce).create({ value: null })
    assign(once, { value: 1 })
    assign(once, { value: '1' })
    for (const value of [2, null]) expect(failures(() => assign(once, { value }))).toEqual(FORBIDDEN)

    const kept = new (classOf(int.writeNonNull))()
    for (const value of [null, 1, 2]) assign(kept, { value })
    expect([failures(() => assign(kept, { value: '' })), kept.value]).toEqual([FORBIDDEN, 2])
  })

  test('writeOnly is stored but not shown, and stays when JSON lacks it', () => {
    const Class = classOf(str.writeOnly.required)
    const store = Class.create({ value: 'a' })
    expect([store.toJSON(), getSnapshot(store), store.fromJSON({}).value]).toEqual([{}, { value: 'a' }, 'a'])
    expect(failures(() => new Class().fromJSON({}))).toEqual(['value required'])
  })

  test('internal is refused as input, ignored in JSON, and stored', () => {
    const store = classOf(str.internal.default('a')).create()
    expect(failures(() => assign(store, { value: 'b' }))).toEqual(FORBIDDEN)
    store.value = 'c'
    expect([store.fromJSON({ value: 'b' }).value, store.toJSON(), clone(store).value]).toEqual(['c', {}, 'c'])
  })

  test('compare sees the old value and the new one, in assign only', () => {
    const store = classOf(int.compare((before, after) => after > before || 'must grow')).create({ value: 2 })
    expect(() => assign(store, { value: 1 })).toThrow('must grow')
    for (const value of [2, 3, null, 1]) assign(store, { value })
    expect(store.fromJSON({ value: 0 }).value).toBe(0)
  })
})

describe('permissions', () => {
  const isAdmin = types.operator.field('role').eq('admin')

  test('canCreate and canUpdate each guard their own moment; canWrite guards both', () => {
    const attempts = (chain, options) => [
      failures(() => classOf(chain).create({ value: 1 }, options)).length,
      failures(() => assign(classOf(chain).create(), { value: 1 }, options)).length,
    ]
    expect(attempts(int.canCreate(isAdmin), guest)).toEqual([1, 0])
    expect(attempts(int.canUpdate(isAdmin), guest)).toEqual([0, 1])
    expect(attempts(int.canWrite(isAdmin), guest)).toEqual([1, 1])
    expect(attempts(int.canWrite(isAdmin), owner)).toEqual([0, 0])
    expect(
      attempts(
        int.canWrite(() => true),
        undefined,
      ),
    ).toEqual([1, 1])
    expect(
      attempts(
        int.canWrite(async () => false),
        owner,
      ),
    ).toEqual([1, 1])
    expect(attempts(int.canWrite(types.operator.field('role')), guest)).toEqual([1, 1])
  })

  test('anyOf needs one plain yes, whatever the value', () => {
    const store = classOf(
      int.canUpdate(types.anyOf([isAdmin, (_value, { operator }) => operator.isEditor])),
    ).create({ value: 1 })
    expect(failures(() => assign(store, { value: 2 }, guest))).toEqual(FORBIDDEN)
    assign(store, { value: null }, owner)
    expect(store.value).toBe(null)
  })

  test('an edit cannot grant itself the right', () => {
    const Doc = Store.with({
      ownerId: str,
      text: str.canUpdate(types.operator.is(types.self.field('ownerId'))),
    })
    const doc = Doc.create({ ownerId: 'owner', text: 'a' })
    expect(failures(() => assign(doc, { ownerId: 'guest', text: 'b' }, guest))).toEqual(['text forbidden'])
    assign(doc, { text: 'a' }, guest)
    assign(doc, { text: 'b' }, owner)
    expect(doc.toJSON()).toEqual({ ownerId: 'owner', text: 'b' })
  })

  test('canRead hides a field from others, at every level', () => {
    const User = Store.with({ id: types.id, email: str.canRead(types.operator.isSelf) })
    const list = classOf(types.listOf(User)).create({ value: [{ id: 'owner', email: 'a' }, { id: 'guest' }] })
    expect(list.toJSON(owner).value).toEqual([{ id: 'owner', email: 'a' }, { id: 'guest' }])
    expect(list.toJSON(guest).value).toEqual([{ id: 'owner' }, { id: 'guest', email: null }])
    expect(list.fromJSON(list.toJSON()).value[0].email).toBe('a')
  })

  test('fromOperator fills a new store, and cannot be forged', () => {
    const Post = Store.with({
      by: str.readOnly.fromOperator,
      role: str.fromOperator((operator) => operator.role),
      id: str.fromOperator(),
    })
    expect(Post.create({ by: 'owner' }, owner).toJSON()).toEqual({ by: 'owner', role: 'admin', id: 'owner' })
    expect(failures(() => Post.create({ id: 'owner' }, guest))).toEqual(['id forbidden'])
    expect(Post.create().by).toBe(null)
  })

  test('a class has rules for whole records, which a repeated value does not break', () => {
    const isOwner = (_store, operator) => operator.id === 'owner'
    const Class = classOf(int, { canCreate: isOwner, canUpdate: isOwner })
    expect([failures(() => Class.create({}, guest)), failures(() => Class.create())]).toEqual([
      ['forbidden'],
      ['forbidden'],
    ])
    const store = Class.create({ value: 1 }, owner)
    assign(store, { value: 1 }, guest)
    expect([failures(() => assign(store, { value: 2 }, guest)), store.value]).toEqual([['forbidden'], 1])
  })
})
