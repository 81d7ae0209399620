import { createHistory, getSnapshot, State, Store, types } from 'statekeep'
import { memoryStorage } from 'statekeep/persist'
import { describe, expect, test } from 'vitest'
import { dump, failing, faulty, Notes, open, start, storageWith, texts } from './support/notes.js'

const backupOf = async (...notes) => (await open(await storageWith(...notes))).saved.export()

describe('clear', () => {
  class Session extends Notes.with({
    id: types.id,
    draft: types.str.temp,
    sort: types.str.default('name'),
  }) {}

  test('leaves nothing in storage, memory or history of any tab, and goes on saving', async () => {
    const storage = memoryStorage()
    const tabs = [await open(storage, {}, new Session()), await open(storage, {}, new Session())]
    const histories = tabs.map(({ app }) => createHistory(app))
    const { id } = tabs[0].app
    for (const { app } of tabs) {
      Object.assign(app, { theme: 'secret', draft: 'secret', sort: 'secret' }).add('secret')
      app.notes.pop()
    }
    await tabs[0].saved.clear()
    await expect.poll(() => tabs[1].app.id === tabs[0].app.id && tabs[0].app.id !== id).toBe(true)
    expect(histories.map(({ canUndo }) => canUndo)).toEqual([false, false])
    for (const { app } of tabs) expect([app.theme, app.draft, app.sort]).toEqual([undefined, null, 'name'])
    expect(JSON.stringify(await dump(storage))).not.toContain('secret')
    for (const [index, { app, saved }] of tabs.entries()) await (app.add(`${index}`), saved.flush())
    const { app } = await open(storage, {}, new Session())
    expect([app.id, texts(app).sort()]).toEqual([tabs[0].app.id, ['0', '1']])
  })

  test('drops the edits of a tab that had not heard, and keeps those made after the call', async () => {
    const storage = await storageWith('old')
    const [one, frozen] = [await open(storage), await open(faulty(storage, { deaf: true }))]
    const clearing = one.saved.clear()
    one.app.add('new')
    await clearing
    frozen.app.add('secret')
    await Promise.all([frozen.saved.flush(), one.saved.flush()])
    expect([one.app, frozen.app, (await open(storage)).app].map(texts)).toEqual([['new'], ['new'], ['new']])
    await expect.poll(async () => JSON.stringify(await dump(storage))).not.toContain('secret')
  })

  test('works before the load has ended, and after it has failed', async () => {
    const early = start(await storageWith('a'))
    await early.saved.clear()
    expect(texts(early.app)).toEqual([])

    const storage = await storageWith('a')
    const { app, saved } = start(storage, { version: 2 })
    await expect(saved.ready).rejects.toMatchObject({ code: 'migration' })
    app.add('unsaved')
    await saved.clear()
    app.add('b')
    await saved.flush()
    expect([saved.status, texts((await open(storage, { version: 2 })).app)]).toEqual(['saved', ['b']])
  })

  test('resets an outdated tab too', async () => {
    const storage = await storageWith('a')
    const old = await open(storage)
    const current = await open(storage, { version: 2, migrations: { 2: () => {} } })
    await expect.poll(() => old.saved.status).toBe('outdated')
    await current.saved.clear()
    await expect.poll(() => texts(old.app)).toEqual([])
    expect(old.saved.status).toBe('outdated')
  })

  test('that fails changes nothing', async () => {
    const storage = await storageWith('a')
    const { app, saved } = await open(faulty(storage, { replace: failing('AbortError') }))
    const clearing = saved.clear()
    app.add('b')
    await expect(clearing).rejects.toMatchObject({ code: 'aborted' })
    await saved.flush()
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
  })
})

describe('export and import', () => {
  test('a backup is restored in every tab and in storage', async () => {
    const storage = await storageWith('a', 'b', 'a')
    const [one, two] = [await open(storage), await open(storage)]
    one.app.tags.push('x', 'x')
    const snapshot = getSnapshot(one.app)
    const backup = await one.saved.export()
    expect(JSON.parse(backup)).toEqual({ statekeep: 1, version: 1, data: snapshot })
    one.app.notes.reverse().pop()
    one.app.theme = 'dark'
    one.app.tags.unshift('y')
    await one.saved.import(backup)
    expect(getSnapshot(one.app)).toEqual(snapshot)
    await expect.poll(() => getSnapshot(two.app)).toEqual(snapshot)
    expect(getSnapshot((await open(storage)).app)).toEqual(snapshot)
  })

  test('a field that is undefined on purpose stays so', async () => {
    class Counter extends Store {
      @State.byVal accessor count = 1
    }
    const from = await open(memoryStorage(), {}, Object.assign(new Counter(), { count: undefined }))
    const to = await open(memoryStorage(), {}, new Counter())
    await to.saved.import(await from.saved.export())
    expect(to.app.count).toBeUndefined()
  })

  test.each([
    ['a BOM', (text) => `\uFEFF${text}`],
    ['CRLF', (text) => JSON.stringify(JSON.parse(text), null, 2).replaceAll('\n', '\r\n')],
    ['UTF-8 bytes', (text) => new TextEncoder().encode(text).buffer],
    ['UTF-16 bytes', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-8, as a File', (text) => new File([text], 'backup.json')],
    ['UTF-16, as a Blob', (text) => new Blob([Buffer.from(`\uFEFF${text}`, 'utf16le')])],
  ])('reads a file with %s', async (_, save) => {
    const { app, saved } = start(memoryStorage())
    await saved.import(save(await backupOf('café ☕')))
    expect(texts(app)).toEqual(['café ☕'])
  })

  test('an older backup is migrated', async () => {
    const migrations = { 2: (draft) => void (draft.theme = draft.notes.length) }
    const { app, saved } = await open(memoryStorage(), { version: 2, migrations })
    await saved.import(await backupOf('a', 'b'))
    expect(app.theme).toBe(2)
  })

  test.each([
    ['', 'syntax'],
    ['{"statekeep":1,"version":1,"data":{', 'syntax'],
    [Buffer.from('{"data":"café"}', 'latin1'), 'encoding'],
    [new Blob(['{}']), 'backup'],
    [Object.assign(new Blob(), { arrayBuffer: () => Promise.reject(new Error('It is gone')) }), 'backup'],
    [undefined, 'backup'],
    ['[]', 'backup'],
    ['{"notes":[]}', 'backup'],
    ['{"statekeep":1,"data":{}}', 'backup'],
    ['{"statekeep":1,"version":2,"data":[]}', 'backup'],
    ['{"statekeep":1,"version":2,"data":{"theme":1,"notes":"text"}}', 'backup'],
    ['{"statekeep":1,"version":3,"data":{}}', 'outdated'],
    ['{"statekeep":2,"version":2,"data":{}}', 'outdated'],
    ['{"statekeep":1,"version":1,"data":{}}', 'migration'],
    [`{"statekeep":1,"version":2,"data":{"theme":${'['.repeat(20_000)}${']'.repeat(20_000)}}}`, 'limit'],
  ])('bad backup %# is refused and changes nothing', async (input, code) => {
    const storage = memoryStorage()
    const { app, saved } = await open(storage, { version: 2 }, Notes.create({ notes: [{ text: 'a' }] }))
    const [snapshot, before] = [getSnapshot(app), await dump(storage)]
    await expect(saved.import(input)).rejects.toMatchObject({ name: 'PersistError', code })
    expect(getSnapshot(app)).toBe(snapshot)
    expect([saved.status, await dump(storage)]).toEqual(['saved', before])
  })

  test('an import that cannot be written changes nothing', async () => {
    const { app, saved } = await open(
      faulty(await storageWith('a'), { replace: failing('QuotaExceededError') }),
    )
    await expect(saved.import(await backupOf('b'))).rejects.toMatchObject({ code: 'quota' })
    expect(texts(app)).toEqual(['a'])
  })

  test('a backup holds the edits that a full disk has kept from storage', async () => {
    const { app, saved } = await open(
      faulty(await storageWith('a'), { append: failing('QuotaExceededError') }),
    )
    app.add('b')
    expect(JSON.parse(await saved.export()).data).toEqual(getSnapshot(app))
  })

  test('a backup with a value that was set aside can be restored, value and all', async () => {
    const storage = memoryStorage()
    await open(storage, {}, Store.with({ notes: State.byVal }).create({ notes: 'text' }))
    const backup = await (await open(storage)).saved.export()
    const { saved } = await open(await storageWith('a'))
    await saved.import(backup)
    expect(JSON.parse(await saved.export()).data.notes).toBe('text')
  })

  test('an import mends data that cannot be loaded', async () => {
    const storage = memoryStorage()
    await storage
      .connect('notes', () => {})
      .replace(undefined, { header: '?', shelves: {}, keep: [], through: 0 })
    const { app, saved } = start(storage)
    await saved.import(await backupOf('a'))
    app.add('b')
    await saved.flush()
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
  })
})
