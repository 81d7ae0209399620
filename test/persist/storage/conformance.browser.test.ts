import { indexedDBStorage, memoryStorage } from 'statekeep/persist'
import { beforeEach, describe, expect, test, vi } from 'vitest'

const replacement = (header, more = {}) => ({ header, shelves: {}, keep: [], through: 0, ...more })

describe.each([
  ['memoryStorage', memoryStorage],
  ['indexedDBStorage', indexedDBStorage],
])('%s', (_, makeStorage) => {
  let connect, one, two

  beforeEach(() => {
    const storage = makeStorage()
    const ownName = crypto.randomUUID()
    const connections = []
    connect = (listener = () => {}, name = ownName) => {
      connections.push(storage.connect(name, listener))
      return connections.at(-1)
    }
    ;[one, two] = [connect(), connect()]
    return () => connections.forEach((connection) => connection.close())
  })

  test('starts empty, and keeps names apart', async () => {
    await one.append(['a'])
    await one.replace(undefined, replacement('h', { shelves: { s: ['c'] } }))
    const other = connect(undefined, crypto.randomUUID())
    expect(await other.read(0, 's')).toEqual({ header: undefined, rows: [], chunks: [] })
  })

  test('gives the rows of one append consecutive positions, in the order of the calls', async () => {
    const ends = await Promise.all([one.append(['a', 'b']), two.append(['x', 'y']), one.append(['c'])])
    const rows = new Map((await two.read(0)).rows)
    expect([...rows.keys()]).toEqual([1, 2, 3, 4, 5])
    expect(ends.map((end) => rows.get(end))).toEqual(['b', 'y', 'c'])
    expect([rows.get(ends[0] - 1), rows.get(ends[1] - 1)]).toEqual(['a', 'x'])
    expect(ends[2]).toBeGreaterThan(ends[0])
  })

  test('reads only the rows past a position', async () => {
    const last = await one.append(['a', 'b'])
    expect((await two.read(last - 1)).rows).toEqual([[last, 'b']])
    expect((await two.read(Infinity)).rows).toEqual([])
  })

  test('keeps any text exactly, and chunks in their order', async () => {
    const chunks = [
      '',
      '\0\uD800😀',
      'x'.repeat(1_000_000),
      ...Array.from({ length: 12 }, (_, index) => `${index}`),
    ]
    await one.replace(undefined, replacement('h', { shelves: { s: chunks.values() } }))
    await one.append(chunks)
    const view = await two.read(0, 's')
    expect([view.header, view.chunks, view.rows.map(([, text]) => text)]).toEqual(['h', chunks, chunks])
  })

  test('a replacement deletes the shelves and rows that it does not keep', async () => {
    await one.replace(undefined, replacement('1', { shelves: { kept: ['k'], gone: ['g'] } }))
    const through = await one.append(['a'])
    await one.append(['b'])
    expect(
      await one.replace('1', replacement('2', { shelves: { fresh: ['f'] }, keep: ['kept'], through })),
    ).toBe(true)
    const views = await Promise.all(['kept', 'gone', 'fresh'].map((shelf) => two.read(0, shelf)))
    expect(views.map(({ chunks }) => chunks)).toEqual([['k'], [], ['f']])
    expect(views[0]).toMatchObject({ header: '2', rows: [[through + 1, 'b']] })
  })

  test('a replacement leaves a gap, and no position is used twice', async () => {
    const before = await one.append(['a'])
    await two.replace(undefined, replacement('h', { through: Infinity }))
    const after = await one.append(['b'])
    expect(after).toBeGreaterThan(before + 1)
    expect((await one.read(0)).rows).toEqual([[after, 'b']])
  })

  test('of two replacements that race, one wins and the other leaves no trace', async () => {
    const race = (connection, id) =>
      connection.replace(undefined, replacement(id, { shelves: { [id]: [id, id] } }))
    const won = await Promise.all([race(one, 'first'), race(two, 'second')])
    expect(won.filter(Boolean)).toHaveLength(1)
    const [winner, loser] = won[0] ? ['first', 'second'] : ['second', 'first']
    expect(await one.read(0, winner)).toEqual({ header: winner, rows: [], chunks: [winner, winner] })
    expect((await one.read(0, loser)).chunks).toEqual([])
  })

  test('a replacement that fails half-way changes nothing', async () => {
    await one.replace(undefined, replacement('1', { shelves: { old: ['o'] } }))
    await one.append(['a'])
    const before = await one.read(0, 'old')
    function* chunks() {
      yield* ['x', 'y']
      throw new Error('No more')
    }
    const next = replacement('2', { shelves: { fresh: chunks() }, through: Infinity })
    await expect(one.replace('1', next)).rejects.toThrow('No more')
    expect(await two.read(0, 'old')).toEqual(before)
    expect((await two.read(0, 'fresh')).chunks).toEqual([])
  })

  test('a write that has begun outlasts close', async () => {
    await one.read(0)
    const appending = one.append(['a'])
    one.close()
    await appending
    expect((await connect().read(0)).rows).toEqual([[1, 'a']])
  })

  test('a message reaches the other open connections only', async () => {
    const listeners = [vi.fn(), vi.fn(), vi.fn()]
    const [sender, , closed] = await Promise.all(
      listeners.map(async (listener) => {
        const connection = connect(listener)
        await connection.read(0)
        return connection
      }),
    )
    closed.close()
    sender.post({ hello: 1 })
    const heard = () => listeners.map(({ mock }) => mock.calls.flat().filter(Boolean))
    await expect.poll(heard).toEqual([[], [{ hello: 1 }], []])
  })

  test('exclusive tasks take turns, also after one fails', async () => {
    const steps = []
    const task = (id) => async () => {
      steps.push(id)
      await new Promise((resolve) => setTimeout(resolve, 20))
      steps.push(id)
      if (id === 1) throw new Error('Failed')
    }
    const results = await Promise.allSettled([one.exclusively(task(1)), two.exclusively(task(2))])
    expect([steps, results.map(({ status }) => status)]).toEqual([
      [1, 1, 2, 2],
      ['rejected', 'fulfilled'],
    ])
  })
})
