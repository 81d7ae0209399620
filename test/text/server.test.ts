import { collectionOf, createHistory, Store, types } from 'statekeep'
import { syncRemote } from 'statekeep/persist'
import { mergedText, yTextOf } from 'statekeep/text'
import { expect, test } from 'vitest'
import { set, startServer, useDatabase } from '../server/support.js'
import { open, spliced, syncAll } from './support.js'

const seen: unknown[] = []
const body = types.str
  .minLength(2)
  .maxLength(20)
  .canUpdate((value) => seen.push(value))
class Note extends Store.with({ id: types.id, body: mergedText(body) }) {}
class Book extends Store.with({ notes: collectionOf(Note) }) {}

const held = useDatabase('PGlite')

/** Two devices on a server that validates. Each has a line that can be cut, and that counts what is pushed. */
async function twoDevices(text: string) {
  const server = await startServer({ store: Book, database: held.database, validate: true })
  const devices = []
  for (const book of [Book.create({ notes: [{ id: 'n', body: text }] }), new Book()]) {
    const line = { isOnline: true, sent: 0 }
    const remote = syncRemote({
      url: server.url,
      headers: { 'x-user': 'editor' },
      fetch(url, init) {
        if (!line.isOnline || url.includes('action=events'))
          return Promise.reject(new TypeError('fetch failed'))
        line.sent += init.body?.length ?? 0
        return fetch(url, init)
      },
    })
    const device = await open(book, { name: server.document, remote })
    await syncAll(device)
    devices.push({ ...device, line, note: book.notes.get('n') })
  }
  return { server, devices }
}

const TOO_LONG = '0123456789'.repeat(3)

test.each([
  ['after it', TOO_LONG.length, 'ab!?cd'],
  ['before it', 0, 'ab!?cd'],
  ['inside it', 5, 'ab!?cd'],
])('a rejected paste is rolled back, and typing %s arrives', async (_name, offset, expected) => {
  const { devices } = await twoDevices('abcd')
  const [{ note, line, saved }, other] = devices
  const text = yTextOf(note, 'body')
  line.isOnline = false
  note.body = spliced(note.body, 2, 0, TOO_LONG)
  text.insert(2 + offset, '!')
  text.insert(3 + offset, '?')
  line.isOnline = true
  await syncAll(...devices)
  expect([note.body, text.toJSON(), other.note.body]).toEqual([expected, expected, expected])
  expect(saved.sync.rejected.map(({ issues }) => issues[0].code)).toEqual(['maxLength'])

  text.insert(0, '>')
  await syncAll(...devices)
  expect(other.note.body).toBe(`>${expected}`)
})

test('the undo of a delete that is then rejected doubles nothing', async () => {
  const { devices } = await twoDevices('abcd')
  const [{ store, note, line }, other] = devices
  const history = createHistory(store)
  line.isOnline = false
  note.body = ''
  history.undo()
  note.body += '!'
  line.isOnline = true
  await syncAll(...devices)
  expect([note.body, other.note.body]).toEqual(['abcd!', 'abcd!'])
})

test('undo passes over a rejected delete, and takes back the typing before it', async () => {
  const { devices } = await twoDevices('ab')
  const [{ store, note }] = devices
  const history = createHistory(store)
  note.body += 'cd'
  note.body = ''
  await syncAll(...devices)
  history.undo()
  expect(note.body).toBe('abcd')
  history.undo()
  expect(note.body).toBe('ab')
})

test('the rules see the merged string, and a keystroke sends under 400 B', async () => {
  const { devices } = await twoDevices('Milk')
  const [one, other] = devices
  other.line.isOnline = false
  other.note.body += ' and six eggs'
  one.line.sent = 0
  one.note.body = 'Oat Milk'
  await syncAll(one)
  expect(one.line.sent).toBeGreaterThan(0)
  expect(one.line.sent).toBeLessThan(400)
  expect(seen.at(-1)).toBe('Oat Milk')
  other.line.isOnline = true
  await syncAll(other)
  expect([other.note.body, other.saved.sync.rejected[0].issues[0].code]).toEqual(['Oat Milk', 'maxLength'])
})

test('typing in a record that another device has deleted is a conflict with the text', async () => {
  const { devices } = await twoDevices('Milk')
  const [deleter, typist] = devices
  typist.line.isOnline = false
  for (const letter of ' and eggs') typist.note.body += letter
  deleter.store.notes.delete('n')
  await syncAll(deleter)
  typist.line.isOnline = true
  await syncAll(typist)
  expect(typist.saved.conflicts).toMatchObject([
    { kind: 'deleted', path: ['notes', 'n', 'body'], value: 'Milk and eggs' },
  ])
})

test.each([
  ['~a.1', 'not an update'],
  ['~a.1', 5],
  ['other', '0 0:'],
  ['=a', '1 AQID:Tea'],
])('the server rejects a part under %j that holds %j', async (key, value) => {
  const { server, devices } = await twoDevices('Milk')
  const client = server.client()
  await client.pull()
  const answer = await client.push([set(`notes/n/body/${key}`, value)])
  expect(JSON.stringify(answer)).toContain('"code":"type"')
  await syncAll(...devices)
  expect(devices[0].note.body).toBe('Milk')
})
