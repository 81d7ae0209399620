import { autorun } from 'mobx'
import { transact } from 'statekeep'
import { memoryStorage } from 'statekeep/persist'
import { afterEach, expect, test, vi } from 'vitest'
import { compact, dump, faulty, open, storageWith } from './support/notes.js'

const values = ({ saved }) => saved.conflicts.map(({ value }) => value)
const V2 = { version: 2, migrations: { 2() {} } }

/** Two tabs that have each set the theme, without seeing the other's. */
async function clash(storage = memoryStorage()) {
  const [first, second] = [await open(storage), await open(storage)]
  first.app.theme = 'lost'
  second.app.theme = 'kept'
  await expect.poll(() => [values(first), values(second)]).toEqual([['lost'], ['lost']])
  return { storage, first, second }
}

afterEach(() => vi.restoreAllMocks())

test('the list is observable, the same in every tab, and outlasts reloads, compaction and migration', async () => {
  const { storage, first, second } = await clash()
  const entries = first.saved.conflicts
  expect(entries).toEqual([{ id: expect.any(String), kind: 'overwritten', path: ['theme'], value: 'lost' }])
  expect(second.saved.conflicts).toEqual(entries)
  const lengths = []
  const stop = autorun(() => lengths.push(first.saved.conflicts.length))
  expect((await open(storage)).saved.conflicts).toEqual(entries)
  await compact(storage, second)
  expect((await open(storage)).saved.conflicts).toEqual(entries)
  first.saved.dismissConflict({ ...entries[0], id: 'unknown' })
  stop()
  expect(lengths).toEqual([1])
  expect((await open(storage, V2)).saved.conflicts).toEqual(entries)
})

test('a dismissed entry goes at once, in every tab and for good, and the same conflict can happen again', async () => {
  const { storage, first, second } = await clash()
  first.app.theme = 'lost'
  second.app.theme = 'again'
  await expect.poll(() => values(second)).toEqual(['lost', 'lost'])
  const [older, newer] = second.saved.conflicts
  second.saved.dismissConflict(older)
  expect(second.saved.conflicts).toEqual([newer])
  await expect.poll(() => first.saved.conflicts).toEqual([newer])
  first.saved.dismissConflict()
  await first.saved.flush()
  expect(values(await open(storage))).toEqual([])
  expect(() => first.saved.dismissConflict(older.id)).toThrow('takes an entry of saved.conflicts')
})

test('clear() erases the list', async () => {
  const { storage, first, second } = await clash()
  await first.saved.clear()
  await expect.poll(() => [values(first), values(second)]).toEqual([[], []])
  expect(JSON.stringify(await dump(storage))).not.toContain('lost')
})

test('the newest 1,000 are kept', async () => {
  const storage = await storageWith(...Array.from({ length: 1010 }, () => ''))
  const [first, second] = [await open(storage), await open(storage)]
  transact(first.app, () => first.app.notes.forEach((note, at) => (note.text = at)))
  transact(second.app, () => second.app.notes.forEach((note) => (note.text = 'kept')))
  await Promise.all([first.saved.dispose(), second.saved.dispose()])
  expect(values(await open(storage))).toEqual(Array.from({ length: 1000 }, (_, at) => at + 10))
})

test('three tabs that type into one field in turns lose two values', async () => {
  const storage = memoryStorage()
  const tabs = [await open(storage), await open(storage), await open(storage)]
  for (const length of [1, 2, 3]) {
    for (const [at, { app }] of tabs.entries()) app.theme = 'abc'[at].repeat(length)
  }
  await expect.poll(() => values(tabs[0])).toEqual(['aaa', 'bbb'])
})

test('a tab that slept through a delete and a compaction puts on record what it overwrites', async () => {
  const storage = await storageWith('a')
  const [awake, frozen] = [await open(storage), await open(faulty(storage, { deaf: true }))]
  awake.app.notes[0].text = 'work'
  await compact(storage, awake)
  frozen.app.notes.pop()
  await frozen.saved.dispose()
  await expect.poll(() => values(awake)).toEqual(['work'])
})

test('what an outdated tab hands over is on record if it is lost, or overwrites a newer edit', async () => {
  const storage = await storageWith('a')
  const [deleter, old] = [await open(storage), await open(faulty(storage, { deaf: true }))]
  deleter.app.notes.pop()
  await deleter.saved.dispose()
  const newer = await open(storage, V2)
  newer.app.theme = 'newer'
  await newer.saved.flush()
  old.app.notes[0].text = 'work'
  old.app.theme = 'older'
  await expect.poll(() => values(newer).sort()).toEqual(['newer', 'work'])
})

test('without onConflict, a deleted entry is logged once and without its value', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const storage = await storageWith('a')
  const [deleter, editor] = [await open(storage), await open(storage, { onConflict: undefined })]
  deleter.app.notes.pop()
  deleter.app.theme = 'lost'
  editor.app.notes[0].text = 'secret'
  editor.app.theme = 'kept'
  await expect.poll(() => values(editor).sort()).toEqual(['lost', 'secret'])
  await open(storage, { onConflict: undefined })
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/An edit to notes\.notes\..+\.text was lost/)]])
  expect(warn.mock.calls[0][0]).not.toContain('secret')
})

test('a value can be changed without harm to the store', async () => {
  const storage = memoryStorage()
  const [first, second] = [await open(storage), await open(storage)]
  first.app.theme = { dark: true }
  second.app.theme = 'kept'
  await expect.poll(() => values(second)).toEqual([{ dark: true }])
  second.saved.conflicts[0].value.dark = false
  await compact(storage, second)
  expect(values(await open(storage))).toEqual([{ dark: true }])
})

test('evidence adds at most 20 characters to an edit, and under 800 to a delete', async () => {
  const storage = await storageWith('a')
  const { app, saved } = await open(storage)
  const evidenceOf = async (edit) => {
    edit()
    await saved.flush()
    const [change] = JSON.parse((await dump(storage)).rows.at(-1)[1]).entries.at(-1).changes
    const { was: _was, outline: _outline, ...bare } = change
    return JSON.stringify(change).length - JSON.stringify(bare).length
  }
  expect(await evidenceOf(() => (app.theme = 'x'.repeat(1000)))).toBeLessThanOrEqual(20)
  expect(await evidenceOf(() => (app.theme = 'y'))).toBeLessThanOrEqual(20)
  app.notes[0].text = Array.from({ length: 126 }, (_, at) => at)
  expect(await evidenceOf(() => app.notes.pop())).toBeLessThan(800)
})

test('a malformed entry for the list is set aside, and the edit in its row is kept', async () => {
  const storage = await storageWith('a')
  const changes = [{ op: 'set', path: ['theme'], value: 'dark' }]
  const entries = [{ sync: { kind: 'conflicts', add: [{ id: 1 }] } }, { changes }]
  const connection = storage.connect('notes', () => {})
  await connection.append([JSON.stringify({ epoch: '', version: 1, tab: 't', seen: 0, from: 1, entries })])
  connection.close()
  const tab = await open(storage)
  expect([tab.app.theme, values(tab), tab.errors.map(({ code }) => code)]).toEqual([
    'dark',
    [],
    ['damagedRow'],
  ])
})
