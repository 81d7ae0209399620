import { collectionOf, createDraft, createHistory, Store, transact, types } from 'statekeep'
import { crudRemote } from 'statekeep/crud'
import { memoryStorage } from 'statekeep/persist'
import { textIndex } from 'statekeep/search'
import { mergedText, yTextOf } from 'statekeep/text'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as Y from 'yjs'
import {
  Book,
  countingStorage,
  Note,
  open,
  restBackend,
  settle,
  spliced,
  syncAll,
  twoTabs,
} from './support.js'

class PlainNote extends Store.with({ id: types.id, body: types.str }) {}
class PlainBook extends Store.with({ notes: collectionOf(PlainNote), memo: types.str }) {}

const reloaded = async (storage) => (await open(new Book(), { storage })).store.notes.get('n')!.body
const storedBody = async ({ saved }) => JSON.parse(await saved.export()).data.notes[0].body
const entriesOf = ({ saved }) => saved.conflicts.map(({ kind, path, value }) => [kind, path.join('.'), value])

describe('two tabs', () => {
  test.each([
    ['Milk', 'Oat Milk', 'Milk!', 'Oat Milk!'],
    ['one two three', 'one three', 'one tw-o three', 'one -three'],
    ['😀 😀', '😁 😀', '😀 😂', '😁 😂'],
    ['👍', '👍🏽', '', '👍🏽'],
    ['🇩🇪 a', '🇩🇰 a', ' a', '🇩🇰 a'],
    ['ab', 'a\ud800b', 'ab!', 'a\ud800b!'],
  ])('merge their edits of %j', async (body, one, other, merged) => {
    const { storage, left, right, mine, theirs } = await twoTabs(body)
    mine.body = one
    theirs.body = other
    await settle(left, right)
    expect([mine.body, theirs.body, await reloaded(storage)]).toEqual([merged, merged, merged])
    expect([...left.saved.conflicts, ...left.errors, ...right.errors]).toEqual([])
  })

  test.each([['Milk'], [''], [null], [undefined]])('start once from a stored %j', async (body) => {
    const storage = memoryStorage()
    class Bare extends Store.with({ notes: types.any }) {}
    await (await open(Bare.create({ notes: [{ id: 'n', body }] }), { storage })).saved.dispose()
    const [left, right] = [await open(new Book(), { storage }), await open(new Book(), { storage })]
    left.store.notes.get('n')!.body += '1'
    right.store.notes.get('n')!.body += '2'
    await settle(left, right)
    expect([`${body ?? ''}12`, `${body ?? ''}21`]).toContain(await reloaded(storage))
    expect(left.saved.conflicts).toEqual([])
  })

  test('load the same text once', async () => {
    const { left, right, mine, theirs } = await twoTabs()
    for (const note of [mine, theirs]) note.fromJSON({ id: 'n', body: 'Welcome' })
    theirs.body += '!'
    await settle(left, right)
    expect([mine.body, theirs.body]).toEqual(['Welcome!', 'Welcome!'])
  })

  test('import one plain backup once', async () => {
    const backup = JSON.stringify({ statekeep: 1, version: 1, data: { notes: [], memo: 'Imported' } })
    const backend = restBackend()
    const lines = [backend.connect(), backend.connect()]
    const devices = []
    for (const { remote } of lines) devices.push(await open(new Book(), { remote }))
    await syncAll(...devices)
    for (const { line } of lines) line.isOnline = false
    for (const { saved } of devices) await saved.import(backup)
    devices[0].store.memo = '<Imported'
    devices[1].store.memo = 'Imported>'
    for (const { line } of lines) line.isOnline = true
    await syncAll(...devices)
    expect(devices.map(({ store }) => store.memo)).toEqual(['<Imported>', '<Imported>'])
  })

  test('lose nothing when both squash at once', async () => {
    const { storage, left, right, mine, theirs } = await twoTabs('|')
    for (let count = 0; count < 450; count++) {
      mine.body = `a${mine.body}`
      theirs.body += 'b'
    }
    await settle(left, right)
    const merged = `${'a'.repeat(450)}|${'b'.repeat(450)}`
    expect([mine.body, theirs.body, await reloaded(storage)]).toEqual([merged, merged, merged])
    for (let count = 0; count < 200; count++) mine.body += '.'
    await settle(left, right)
    expect(Object.keys(await storedBody(left)).length).toBeLessThan(200)
    expect([theirs.body, await reloaded(storage)]).toEqual(Array(2).fill(merged + '.'.repeat(200)))
    expect(left.saved.conflicts).toEqual([])
  })

  test('keep undo, a draft and a Y.Text apart from what the other types', async () => {
    const { left, right, mine, theirs } = await twoTabs('aa')
    const history = createHistory(left.store)
    const text = yTextOf(mine, 'body')
    const caret = Y.createRelativePositionFromTypeIndex(text, 1)
    const draft = createDraft(mine)
    draft.value.body += '?'
    mine.body += ' mine'
    yTextOf(theirs, 'body').insert(0, 'a')
    await settle(left, right)
    expect(Y.createAbsolutePositionFromRelativePosition(caret, text.doc!)!.index).toBe(2)
    history.undo()
    draft.commit()
    await settle(left, right)
    expect([theirs.body, text.toJSON(), left.saved.conflicts]).toEqual(['aaa?', 'aaa?', []])
  })

  test('keep a caret in a run of equal letters while the other squashes', async () => {
    const { left, right, mine, theirs } = await twoTabs('aaaa')
    const text = yTextOf(mine, 'body')
    const caret = Y.createRelativePositionFromTypeIndex(text, 2)
    for (let count = 0; count < 40; count++) {
      yTextOf(theirs, 'body').insert(0, 'a')
      await settle(left, right)
    }
    expect(Object.keys(await storedBody(left)).join()).toContain('=')
    expect(Y.createAbsolutePositionFromRelativePosition(caret, text.doc!)!.index).toBe(42)
  })

  test('store nothing of a failed transaction', async () => {
    const { left, mine } = await twoTabs('Milk')
    const fail = () => {
      mine.body = 'Secret'
      throw new Error('No')
    }
    expect(() => transact(mine, fail)).toThrow('No')
    mine.body += '!'
    expect(await left.saved.export()).not.toContain('Secret')
  })

  test('keep the updates of a record that is deleted and put back', async () => {
    const { left, right, mine } = await twoTabs('Milk')
    const history = createHistory(left.store)
    mine.body += ' and eggs'
    await settle(left, right)
    left.store.notes.delete('n')
    history.undo()
    await left.saved.flush()
    const theirs = right.store.notes.get('n')!
    theirs.body = spliced(theirs.body, 9, 0, 'six ')
    await settle(left, right)
    expect(mine.body).toBe('Milk and six eggs')
    expect(Object.keys(await storedBody(left))).toHaveLength(3)
  })
})

describe('typing in a deleted record', () => {
  const type = (note) => {
    for (const letter of ' and eggs') note.body += letter
  }

  test.each(['first', 'last'])(
    'is one conflict with the text, if the delete is %s in the log',
    async (order) => {
      const { storage, left, right, theirs } = await twoTabs('Milk')
      if (order === 'last') type(theirs)
      left.store.notes.delete('n')
      if (order === 'first') type(theirs)
      await settle(left, right)
      const entries = [['deleted', 'notes.n.body', 'Milk and eggs']]
      expect([left, right, await open(new Book(), { storage })].map(entriesOf)).toEqual([
        entries,
        entries,
        entries,
      ])
      expect(right.lost).toContainEqual({ op: 'set', path: ['notes', 'n', 'body'], value: 'Milk and eggs' })
    },
  )

  test.each(['first', 'last'])('is the same through whole states, if the delete is %s', async (order) => {
    const backend = restBackend()
    const [one, other] = [backend.connect(), backend.connect()]
    const storage = memoryStorage()
    const deleter = await open(Book.create({ notes: [{ id: 'n', body: 'Milk' }] }), { remote: one.remote })
    await syncAll(deleter)
    const typist = await open(new Book(), { remote: other.remote, storage })
    await syncAll(typist)
    one.line.isOnline = other.line.isOnline = false
    type(typist.store.notes.get('n'))
    deleter.store.notes.delete('n')
    for (const [{ line }, device] of order === 'first'
      ? [
          [one, deleter],
          [other, typist],
        ]
      : [
          [other, typist],
          [one, deleter],
        ]) {
      line.isOnline = true
      await syncAll(device)
    }
    await syncAll(deleter, typist)
    const entries = [['deleted', 'notes.n.body', 'Milk and eggs']]
    expect(entriesOf(typist)).toEqual(entries)
    await typist.saved.dispose()
    expect(entriesOf(await open(new Book(), { remote: backend.connect().remote, storage }))).toEqual(entries)
  })
})

describe('costs', () => {
  test.each([0, 100_000])(
    'a keystroke in %i characters stores under 400 B, squashes included',
    async (length) => {
      const storage = countingStorage()
      const tab = await open(Book.create({ notes: [{ body: 'x'.repeat(length) }] }), { storage })
      await tab.saved.flush()
      const [note] = tab.store.notes
      const sizes = []
      for (let count = 0; count < 2100; count++) {
        storage.written = 0
        note.body = spliced(note.body, length / 2 + count, 0, 'y')
        await tab.saved.flush()
        sizes.push(storage.written)
      }
      expect(sizes[0]).toBeLessThan(400)
      expect(sizes.reduce((sum, size) => sum + size) / sizes.length).toBeLessThan(400)
      expect(Object.keys(await storedBody(tab)).length).toBeLessThan(205)
    },
  )

  test('a short note that was typed key by key is stored in a few times its length', async () => {
    const { left, mine } = await twoTabs()
    let longest = 0
    for (const letter of 'Milk and eggs. '.repeat(20)) {
      mine.body += letter
      longest = Math.max(longest, JSON.stringify(await storedBody(left)).length)
    }
    expect(longest).toBeLessThan(6 * mine.body.length)
  })

  test('loading and querying edited notes builds no record and no Y.Doc', async () => {
    let built = 0
    class Counted extends Note {
      static config = { lazy: true, indexes: [textIndex({ body: 1 })] }
      count = ++built
    }
    class Shelf extends Store.with({ notes: collectionOf(Counted) }) {}
    const storage = memoryStorage()
    const notes = Array.from({ length: 50 }, (_, index) => ({ id: `n${index}`, body: 'Milk' }))
    const first = await open(Shelf.create({ notes }), { storage })
    for (const note of first.store.notes) note.body += ` word${note.id}`
    await first.saved.dispose()

    const getText = vi.spyOn(Y.Doc.prototype, 'getText')
    onTestFinished(() => getText.mockRestore())
    built = 0
    const { store } = await open(new Shelf(), { storage })
    expect(store.notes.find({ body: 'Milk wordn7' }).count()).toBe(1)
    expect(store.notes.find({ $text: { $search: 'wordn42' } }).count()).toBe(1)
    expect(built).toBeLessThan(3)
    expect(store.toJSON().notes[3].body).toBe('Milk wordn3')
    expect(getText).not.toHaveBeenCalled()
    store.notes.get('n3')!.body += '!'
    expect(getText).toHaveBeenCalledOnce()
  })
})

describe('other forms of the data', () => {
  test('a migration sees strings, and edits from before it still merge', async () => {
    class Renamed extends Store.with({ id: types.id, content: mergedText(), excerpt: types.str }) {}
    class Second extends Store.with({ notes: collectionOf(Renamed) }) {}
    const migrations = {
      2: (draft) => {
        draft.notes = draft.notes.map(({ id, body }) => ({ id, excerpt: body.slice(0, 2), content: body }))
      },
    }
    const backend = restBackend()
    const plain = await open(PlainBook.create({ notes: [{ id: 'n', body: 'Milk' }] }), backend.connect())
    await syncAll(plain)
    const devices = []
    for (const mark of ['1', '2']) {
      const storage = memoryStorage()
      const { line, remote } = backend.connect()
      const { store, saved } = await open(new Book(), { storage, remote })
      await saved.sync.now()
      line.isOnline = false
      for (let count = 0; count < 210; count++) store.notes.get('n')!.body += mark
      await saved.dispose()
      devices.push(storage)
    }
    const migrated = []
    for (const storage of devices)
      migrated.push(await open(new Second(), { storage, version: 2, migrations, ...backend.connect() }))
    await syncAll(...migrated)
    const [one, other] = migrated.map(({ store }) => store.notes.get('n').toJSON())
    expect(other).toEqual(one)
    expect(one.excerpt).toBe('Mi')
    expect(one.content).toMatch(/^Milk(1{210}2{210}|2{210}1{210})$/)
    expect(migrated.flatMap(entriesOf)).toEqual([])
  })

  test('a backup restores the text, and a field can go back to types.str', async () => {
    const { storage, left, mine } = await twoTabs('Milk')
    mine.body += ' and eggs'
    const backup = await left.saved.export()
    mine.body = 'Tea'
    await left.saved.import(backup)
    mine.body += '!'
    await left.saved.flush()
    const plain = await open(new PlainBook(), { storage })
    expect([plain.store.notes.get('n')!.body, plain.errors]).toEqual(['Milk and eggs!', []])
  })

  test('typing before the first contact merges with what the remote has', async () => {
    const backend = restBackend()
    await syncAll(await open(new PlainBook(), backend.connect()))
    const lines = [backend.connect(), backend.connect()]
    const devices = []
    for (const [index, { line, remote }] of lines.entries()) {
      line.isOnline = false
      devices.push(await open(new Book(), { remote }))
      devices[index].store.memo += index
    }
    for (const { line } of lines) line.isOnline = true
    await syncAll(...devices)
    expect(devices.map(({ store }) => store.memo.split('').sort().join(''))).toEqual(['01', '01'])
  })

  test('typing before a second persist has loaded overwrites no update of the first', async () => {
    const storage = memoryStorage()
    const book = new Book()
    const first = await open(book, { storage })
    book.memo = 'a'
    await first.saved.dispose({ reset: true })
    const opening = open(book, { storage })
    book.memo = 'b'
    await (await opening).saved.flush()
    expect(['ab', 'ba']).toContain((await open(new Book(), { storage })).store.memo)
  })

  test('a part that cannot be read is reported, and stays stored', async () => {
    const storage = memoryStorage()
    class Bare extends Store.with({ memo: types.any }) {}
    const memo = { $mergedText: 'Milk', '~a.1': 'not an update' }
    await (await open(Bare.create({ memo }), { storage })).saved.dispose()
    const { store, errors, saved } = await open(new Book(), { storage })
    expect(store.memo).toBe('')
    expect(errors[0].message).toContain('memo: is merged text with a part that cannot be read, under "~a.1"')
    expect(JSON.parse(await saved.export()).data.memo).toEqual(memo)
  })

  test.each([
    ['~a.1', 'AAAEEAA:too long'],
    ['=a', 'BCEHAAA:too long'],
  ])('a load reports such a part in a record too, under %s', async (key, part) => {
    const storage = memoryStorage()
    class Bare extends Store.with({ notes: types.any }) {}
    const notes = [{ id: 'n', body: { $mergedText: 'Milk', [key]: part } }]
    await (await open(Bare.create({ notes }), { storage })).saved.dispose()
    const { errors } = await open(new Book(), { storage })
    expect(errors).toMatchObject([{ code: 'unreadable' }])
  })

  test('crudRemote sends and takes strings', async () => {
    const rows = new Map([['n', { id: 'n', title: null, body: 'Milk' }]])
    const fetch = async (url, { method, body }) => {
      if (method === 'GET') return Response.json([...rows.values()])
      const json = JSON.parse(body)
      const id = method === 'POST' ? 'm' : new URL(url).pathname.split('/').at(-1)
      rows.set(id, { ...rows.get(id), ...json, id })
      return Response.json(rows.get(id))
    }
    const remote = crudRemote({
      url: 'http://127.0.0.1',
      resources: { notes: { path: '/notes' } },
      fetch,
      pollMs: 0,
    })
    const device = await open(new Book(), { remote })
    await syncAll(device)
    const note = device.store.notes.get('n')!
    yTextOf(note, 'body').insert(4, '!')
    device.store.notes.add({ id: 'm', body: 'Tea' })
    device.store.notes.get('m')!.body += '?'
    await syncAll(device)
    expect([...rows.values()].map(({ body }) => body)).toEqual(['Milk!', 'Tea?'])
    rows.get('n')!.body = 'Oat milk!'
    await syncAll(device)
    expect([yTextOf(note, 'body').toJSON(), device.errors, device.saved.conflicts]).toEqual([
      'Oat milk!',
      [],
      [],
    ])
  })
})
