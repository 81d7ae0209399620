import { once } from 'node:events'
import { request } from 'node:http'
import { json } from 'node:stream/consumers'
import { collectionOf, State, Store, types } from 'statekeep'
import { createSyncHandler, salt, toNodeListener } from 'statekeep/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Board, board } from './board.js'
import { authorize, listen, startServer, useDatabase } from './support.js'

const held = useDatabase('PostgreSQL')

function create(options) {
  const handler = createSyncHandler({ store: Board, database: held.database, authorize, ...options })
  onTestFinished(() => handler.close())
  return handler
}

describe('at start-up', () => {
  test.each([
    [{ authorize: undefined }, /`authorize` must be a function, and has no default/],
    [{ store: new Board() }, /not a store class/],
    [{ database: 'postgres://localhost/app' }, /must be a pg Pool or a PGlite/],
    [{ database: null }, /must be a pg Pool or a PGlite/],
    [{ version: 1.5 }, /`version` must be a whole number/],
    [{ cache: { documents: 0 } }, /`cache.documents` must be a whole number/],
  ])('%o is refused', (options, message) => expect(() => create(options)).toThrow(message))

  test.each([
    ['canRead', types.str.canRead(() => true), 'canRead'],
    ['writeOnly', types.str.writeOnly, 'writeOnly'],
    ['internal', types.str.internal, 'internal'],
    ['salted', types.str.pipe(salt()), 'writeOnly'],
  ])('a %s field is refused, wherever its class is held', (_, secret, trait) => {
    class Login extends Store.with({ id: types.id, secret }) {}
    const holders = [
      collectionOf(Login),
      State.byRef(Login),
      State.byOptionalRef(() => Login),
      State.byRefArray(Login),
      State.byRefArray(Login, true),
      State.byRefMap(Login),
      State.alias('other', State.byRefArray(Login)),
      State.byType(types.objOf(Login)),
      types.listOf(types.dictOf(() => Login)),
      types.tuple([types.str, types.objOf(Login)]),
      types.union([types.str, types.listOf(Login)]),
      types.objOf(Store.with({ logins: State.byRefMap(Login) })),
    ]
    for (const store of [Login, ...holders.map((field) => Store.with({ field }))]) {
      const message = expect.stringMatching(new RegExp(`^Login.secret is ${trait}.* another document`))
      expect(() => create({ store })).toThrow(expect.objectContaining({ code: 'privateField', message }))
    }
  })

  test('a class that contains itself is fine', () => {
    class Folder extends Store.with({
      folders: State.byRefArray(() => Folder),
      up: types.objOf(() => Folder),
    }) {}
    expect(create({ store: Folder })).toBeTypeOf('function')
  })
})

test('without a database it runs on PGlite in memory, and says so', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const { client } = await startServer({ store: Board })
  await client().create(board())
  expect(await client().read()).toEqual(board())
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('only as long as this process'))
})

test('close() lets a request that is under way finish', async () => {
  let admit
  const slow = (request) => new Promise((resolve) => (admit = () => resolve(authorize(request))))
  const { client, handler, document } = await startServer({
    store: Board,
    database: held.database,
    authorize: slow,
  })
  const creating = client().create(board())
  await expect.poll(() => admit).toBeDefined()
  const closing = handler.close()
  admit()
  await closing
  expect(
    (await held.database.query('SELECT FROM statekeep_documents WHERE name = $1', [document])).rowCount,
  ).toBe(1)
  expect((await creating).status).toBe(200)
})

describe('toNodeListener', () => {
  test.each([[{ method: 'TRACE' }], [{ headers: { host: 'not a host' } }]])(
    'answers %j with 400',
    async (options) => {
      const [response] = await once(
        request((await listen(toNodeListener(create()))).url, options).end(),
        'response',
      )
      expect([response.statusCode, (await json(response)).error.code]).toEqual([400, 'malformed'])
    },
  )

  test('a sender that hangs up half-way changes nothing, and holds nothing up', async () => {
    let asked = 0
    const counting = (each) => (asked++, authorize(each))
    const { url, document, client, handler, errors } = await startServer({
      store: Board,
      database: held.database,
      authorize: counting,
    })
    const query = new URLSearchParams({ protocol: 1, action: 'create', document, version: 1, client: 'c' })
    const sending = request(`${url}?${query}`, {
      method: 'POST',
      headers: { 'x-user': 'editor', 'content-type': 'application/json' },
    })
    sending.on('error', () => {}).write(JSON.stringify({ counter: 1, state: { data: board() } }))
    await expect.poll(() => asked).toBe(1)
    sending.destroy()
    expect(await client().read()).toBeUndefined()
    await handler.close()
    expect(errors).toEqual([])
  })
})
