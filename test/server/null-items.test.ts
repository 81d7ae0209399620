import { Store, types } from 'statekeep'
import { expect, test } from 'vitest'
import { insert, remove, set, startServer, useDatabase } from './support.js'

const held = useDatabase('PostgreSQL')

class Post extends Store.with({ id: types.id, title: types.str }) {}
class Feed extends Store.with({
  posts: types.listOf(Post),
  tags: types.listOf(types.str),
  fixed: types.listOf(types.str).readOnly,
}) {}
const data = { posts: [null, { id: 'a', title: '' }], tags: ['x', null], fixed: [] }

test.each([false, true])(
  'a null among required items blocks no edit of its list (validate: %s)',
  async (validate) => {
    const { client, document } = await startServer({ store: Feed, database: held.database })
    expect((await client().create(data)).status).toBe(200)
    const editor = (await startServer({ store: Feed, database: held.database, validate }, document)).client()
    const edits = [
      { ...insert('posts/b', { id: 'b', title: '' }), after: null },
      set('posts/a/title', 'First'),
      remove('posts/b'),
      { ...insert('tags/y', 'y'), after: null },
      remove('tags/y'),
    ]
    for (const edit of edits) expect(await editor.attempt(edit)).toEqual([])
    expect(await editor.read()).toEqual({ ...data, posts: [null, { id: 'a', title: 'First' }] })
    expect(await editor.attempt(insert('tags/z', null))).toEqual(validate ? ['tags.2: required'] : [])
    expect(await editor.attempt(insert('fixed/z', null))).not.toEqual([])
  },
)
