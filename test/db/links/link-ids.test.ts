import { collectionOf, Store, types } from 'statekeep'
import { expect, test } from 'vitest'

test.each(['bigint', 'decimal', 'str', 'int', 'float', 'any'])(
  'a link to a %s key refuses a number that has lost digits',
  (name) => {
    class Post extends Store.with({
      id: types[name].primary,
      parent: types.objOf(() => Post).linkTo,
      related: types.listOf(() => Post).linkTo,
    }) {}
    class Feed extends Store.with({ posts: collectionOf(Post) }) {}
    const load = (link) => new Feed().fromJSON(`{"posts":[{"id":"1",${link}}]}`)

    expect(() => load('"parent":1234567890123992999')).toThrow(/lost digits. Send the id as text/)
    expect(() => load('"related":[{"id":-1234567890123992999}]')).toThrow(/lost digits/)
    expect(String(load('"parent":9007199254740991').toJSON().posts[0].parent)).toBe('9007199254740991')
  },
)

test('null is no record of a collection', () => {
  const Feed = Store.with({ posts: collectionOf(Store.with({ id: types.id })) })
  expect(() => new Feed().fromJSON({ posts: [null] })).toThrow('posts[0]: must be an object')
})
