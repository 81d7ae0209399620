import { State, Store, transact, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { describe, expect, test } from 'vitest'
import { pair } from './network.js'

class Post extends Store.with({ title: types.str }) {}
class Photo extends Post.with({ url: types.str }) {}

const post = (title) => ({ title })
const photo = () => Photo.create({ title: 'Sea' })

describe.each([
  ['listOf(Class)', types.listOf(Post), post, photo, 'wrongClass'],
  ['byRefArray', State.byRefArray(Post), post, photo, 'wrongClass'],
  ['listOf(str)', types.listOf(types.str), String, () => new Blob([]), 'notJson'],
  ['byArray', State.byArray, String, () => new Date(), 'notJson'],
])('an item that %s cannot store', (_, items, good, bad, code) => {
  const Feed = Store.with({ items })

  test('is reported and left out, and edits around it still merge', () => {
    const { network, one, two, a, b } = pair(Feed, { items: [good('a'), good('b')] })
    a.items.splice(1, 0, bad())
    expect(one.problems.map((problem) => problem.code)).toEqual([code])
    b.items.push(good('theirs'))
    two.send()
    a.items.splice(2, 0, good('mine'))
    a.items.shift()
    one.send()
    expect(network.fold().data.items).toEqual(['mine', 'b', 'theirs'].map(good))
    expect(network.open().problems).toEqual([])
  })

  test('is left out of a list that the store starts with', async () => {
    const options = { name: 'feed', storage: memoryStorage(), onError() {} }
    const feed = new Feed()
    feed.items.push(good('a'), bad())
    const saved = persist(feed, options)
    await saved.ready
    feed.items.push(good('b'))
    await saved.dispose().catch(() => {})
    const reloaded = new Feed()
    const again = persist(reloaded, options)
    await again.ready
    await again.dispose()
    expect(reloaded.toJSON().items).toEqual([good('a'), good('b')])
  })

  test('never shifts what random edits store', () => {
    const { network, one, a } = pair(Feed)
    const model = []
    let seed = 7
    const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit
    for (let step = 0; step < 60; step++) {
      transact(a, () => {
        for (let left = 1 + below(2); left > 0; left--) {
          const [at, count] = [below(model.length + 1), below(3)]
          const names = Array.from({ length: below(4) }, (_, n) => (below(3) ? `${step}.${left}.${n}` : null))
          a.items.splice(at, count, ...names.map((name) => (name ? good(name) : bad())))
          model.splice(at, count, ...names)
        }
      })
      expect(one.binding.document.data.items).toEqual(model.filter(Boolean).map(good))
    }
    one.send()
    expect(network.fold().data.items).toEqual(model.filter(Boolean).map(good))
  })
})

describe('a null that is stored in a list', () => {
  class Lists extends Store.with({
    posts: types.listOf(Post),
    tags: types.setOf(types.str),
    marks: types.listOf(types.int.nullable),
  }) {}
  const data = { posts: [null, post('a')], tags: ['x', null], marks: [1, null] }

  test('is left out and reported where items are required', () => {
    const { one, a } = pair(Lists, {}, data)
    expect(a.toJSON()).toEqual({ posts: [post('a')], tags: ['x'], marks: [1, null] })
    expect(one.problems.map(({ code }) => code)).toEqual(['unreadable'])
    expect(one.problems[0].cause.issues.map(({ path }) => path.join('.'))).toEqual(['posts.0', 'tags.1'])
  })

  test('does not keep a backup from being imported', async () => {
    const lists = new Lists()
    const saved = persist(lists, { name: 'lists', storage: memoryStorage(), onError() {} })
    await saved.import(JSON.stringify({ statekeep: 1, version: 1, data }))
    await saved.dispose()
    expect(lists.toJSON()).toEqual({ posts: [post('a')], tags: ['x'], marks: [1, null] })
  })
})
