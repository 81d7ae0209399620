import { autorun, runInAction } from 'mobx'
import { createHistory, getSnapshot, onPatch, PersistError, State, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { describe, expect, test, vi } from 'vitest'
import {
  compact,
  dump,
  failing,
  faulty,
  Note,
  Notes,
  open,
  start,
  storageWith,
  texts,
} from './support/notes.js'

describe('loading', () => {
  test('empty storage takes the present state, which reloads in the same classes', async () => {
    const storage = memoryStorage()
    const first = await open(storage, {}, Notes.create({ theme: 'dark', notes: [{ text: 'a' }] }))
    const { app } = await open(storage)
    expect(getSnapshot(app)).toEqual(getSnapshot(first.app))
    expect(app.notes[0]).toBeInstanceOf(Note)
  })

  test('stored state replaces what the store held, and early edits go on top', async () => {
    const storage = await storageWith('stored')
    const { app, saved, conflicts } = start(storage, {}, Notes.create({ notes: [{ text: 'sample' }] }))
    app.theme = 'dark'
    app.notes[0].done = true
    app.add('early')
    expect(saved.status).toBe('loading')
    await saved.ready
    expect(texts(app)).toEqual(['stored', 'early'])
    expect(conflicts).toEqual([{ op: 'set', path: ['notes', expect.any(String), 'done'], value: true }])
    expect(getSnapshot((await open(storage)).app)).toEqual(getSnapshot(app))
    expect(app.theme).toBe('dark')
  })

  test('tabs that start together on empty storage agree', async () => {
    const storage = memoryStorage()
    const tabs = ['a', 'b'].map((text) => start(storage, {}, Notes.create({ notes: [{ text }] })))
    tabs[1].app.add('early')
    await Promise.all(tabs.map(({ saved }) => saved.ready))
    await expect.poll(() => tabs.map(({ app }) => texts(app).sort().join())).toEqual(['a,early', 'a,early'])
  })

  test('a generated value is stored once, and is the same in every tab', async () => {
    const storage = await storageWith('a')
    const Later = Notes.with({ device: types.str.default(() => crypto.randomUUID()) })
    const tabs = await Promise.all([open(storage, {}, new Later()), open(storage, {}, new Later())])
    expect(tabs[1].app.device).toBe(tabs[0].app.device)
    const before = await dump(storage)
    expect((await open(storage, {}, new Later())).app.device).toBe(tabs[0].app.device)
    expect(await dump(storage)).toEqual(before)
  })

  test('transformers do not run again', async () => {
    const Shout = Store.with({ text: types.str.append('!') })
    const storage = memoryStorage()
    await open(storage, {}, Shout.create({ text: 'go' }))
    expect((await open(storage, {}, new Shout())).app.text).toBe('go!')
  })

  test('an alias needs no migration', async () => {
    const storage = await storageWith('a')
    const Aliased = Store.with({ notes: State.alias('all_notes', State.byRefArray(Note)) })
    const { app, saved } = await open(storage, {}, new Aliased())
    app.notes[0].text = 'b'
    await saved.flush()
    expect(texts((await open(storage, {}, new Aliased())).app)).toEqual(['b'])
  })

  test('nothing is written after a failed load', async () => {
    const storage = await storageWith('a')
    const before = await dump(storage)
    const view = faulty(storage, { read: failing('UnknownError') })
    const { app, saved, errors } = start(view)
    app.add('early')
    await expect(saved.ready).rejects.toBeInstanceOf(PersistError)
    delete view.faults.read
    app.add('late')
    await expect(saved.flush()).rejects.toBe(saved.error)
    expect([saved.status, errors]).toEqual(['error', [saved.error]])
    await expect(saved.dispose()).rejects.toBe(saved.error)
    expect(await dump(storage)).toEqual(before)
  })

  test('without IndexedDB the store works in memory', async () => {
    const { app, saved } = await open(undefined)
    app.add('a')
    expect([saved.status, saved.error.code, texts(app)]).toEqual(['error', 'unavailable', ['a']])
    await expect(saved.flush()).rejects.toMatchObject({ code: 'unavailable' })
    expect(JSON.parse(await saved.export()).data.notes).toHaveLength(1)
  })

  test.each([
    [undefined, /name must be text/],
    [{ name: '' }, /name must be text/],
    [{ name: 'a', version: 1.5 }, /version must be a whole number from 1, not 1.5/],
    [{ name: 'a', version: '2' }, /not a string/],
    [{ name: 'a', storage: memoryStorage }, /storage must be the result of a call/],
    [{ name: 'a', remote: { url: '/' } }, /remote must be/],
    [{ name: 'a', migrations: [] }, /migrations must be an object/],
  ])('refuses the options %j', (options, message) => {
    expect(() => persist(new Notes(), options)).toThrow(message)
  })
})

describe('saving', () => {
  test('a write starts as the change set ends, and the status follows it', async () => {
    const append = vi.fn((real) => real())
    const { app, saved } = start(faulty(memoryStorage(), { append }))
    const statuses = []
    autorun(() => statuses.push(saved.status))
    await saved.ready
    app.add('a')
    expect(append).toHaveBeenCalledTimes(1)
    await saved.flush()
    await saved.dispose()
    expect(statuses).toEqual(['loading', 'saved', 'saving', 'saved', 'closed'])
  })

  test('flush takes in the edits of a batch that is still open', async () => {
    const storage = memoryStorage()
    const { app, saved } = await open(storage)
    await runInAction(() => (app.add('a'), saved.flush()))
    expect((await dump(storage)).rows).toHaveLength(1)
  })

  test('flush warns of a value that was changed in place', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const { app, saved } = await open(memoryStorage())
    app.theme = { hue: 1 }
    app.theme.hue = 2
    await saved.flush()
    expect(warn.mock.calls).toEqual([[expect.stringContaining('Notes.theme was changed in place')]])
    warn.mockRestore()
  })

  test.each([
    ['QuotaExceededError', 'quota'],
    ['AbortError', 'aborted'],
    ['InvalidStateError', 'connection'],
    ['UnknownError', 'storage'],
  ])('%s is reported once as %s, and writing resumes by itself', async (name, code) => {
    const storage = memoryStorage()
    const view = faulty(storage)
    const { app, saved, errors } = await open(view)
    view.faults.append = failing(name)
    app.add('a')
    await expect(saved.flush()).rejects.toMatchObject({ code, cause: { name } })
    app.add('b')
    await expect(saved.flush()).rejects.toMatchObject({ code })
    expect([saved.status, saved.error.code, errors.length]).toEqual(['error', code, 1])
    delete view.faults.append
    await expect.poll(() => saved.status).toBe('saved')
    expect(saved.error).toBeUndefined()
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
  })

  test('a write that overtakes a failed one keeps its place behind it', async () => {
    const storage = memoryStorage()
    const view = faulty(storage)
    const { app, saved } = await open(view)
    view.faults.append = () => (delete view.faults.append, failing('AbortError')())
    app.theme = 'first'
    app.theme = 'second'
    await saved.flush()
    expect([app.theme, (await open(storage)).app.theme]).toEqual(['second', 'second'])
  })

  test('a long backlog of writes is saved in order', async () => {
    const storage = memoryStorage()
    const view = faulty(storage)
    const { app, saved } = await open(view)
    app.theme = 'dark'
    await saved.flush()
    const busy = new Promise((resolve) => setTimeout(resolve))
    view.faults.append = (real) => busy.then(real)
    for (let count = 0; count < 2000; count++) await Promise.resolve(app.add(count))
    await saved.flush()
    expect([saved.status, texts((await open(storage)).app)]).toEqual(['saved', [...Array(2000).keys()]])
  })

  test('a failed first save is made good', async () => {
    const storage = memoryStorage()
    const view = faulty(storage, { replace: failing('QuotaExceededError') })
    const { app, saved } = await open(view, {}, Notes.create({ notes: [{ text: 'a' }] }))
    app.add('b')
    await expect(saved.flush()).rejects.toMatchObject({ code: 'quota' })
    delete view.faults.replace
    await expect.poll(() => saved.status).toBe('saved')
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
  })

  test('a value that JSON cannot carry is reported by path while the others are saved', async () => {
    const storage = memoryStorage()
    const { app, saved, errors } = await open(storage)
    runInAction(() => ((app.theme = { since: new Date() }), app.add('a')))
    await expect(saved.flush()).rejects.toThrow(/Notes.theme.since/)
    expect([saved.status, errors.map(({ code }) => code)]).toEqual(['error', ['notJson']])
    expect(texts((await open(storage)).app)).toEqual(['a'])
    app.theme = 'dark'
    await saved.flush()
    expect(saved.status).toBe('saved')
  })
})

describe('what cannot be read', () => {
  test('a value of the wrong kind and an unclaimed key outlast compaction', async () => {
    const storage = memoryStorage()
    const Loose = Notes.with({ list: State.byVal, gone: State.byVal })
    await (
      await open(storage, {}, Loose.create({ list: 'text', gone: 7, notes: [{ text: 'a' }] }))
    ).saved.dispose()
    const tab = await open(storage, {}, new (Notes.with({ list: types.listOf(types.str) }))())
    expect([texts(tab.app), tab.saved.status]).toEqual([['a'], 'saved'])
    expect(tab.errors).toMatchObject([{ code: 'unreadable', message: expect.stringContaining('list') }])
    await compact(storage, tab)
    expect(getSnapshot((await open(storage, {}, new Loose())).app)).toMatchObject({ list: 'text', gone: 7 })
  })

  test.each(['{"epoch', 'null', '{}', '[]'])('the damaged row %s is reported and kept', async (text) => {
    const storage = memoryStorage()
    const view = faulty(storage)
    const first = await open(view)
    first.app.add('a')
    await first.saved.flush()
    view.faults.append = () => (delete view.faults.append, storage.connect('notes', () => {}).append([text]))
    first.app.add('lost')
    first.app.add('b')
    await first.saved.dispose()
    const tab = await open(storage)
    expect([texts(tab.app), tab.errors.map(({ code }) => code)]).toEqual([['a', 'b'], ['damagedRow']])
    await compact(storage, tab)
    expect(JSON.parse(await tab.saved.export()).damaged).toEqual([text])
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
  })

  test.each([
    ['damaged', (chunks) => chunks.map((chunk, index) => (index === 1 ? 'rubbish' : chunk))],
    ['missing', (chunks) => chunks.toSpliced(1, 1)],
  ])('a %s chunk takes only its own records with it', async (_, spoil) => {
    const storage = memoryStorage()
    const notes = Array.from({ length: 400 }, (_, index) => ({ text: `${index}`.padEnd(1000) }))
    await open(storage, {}, Notes.create({ notes }))
    const read = async (real) => ((view) => ({ ...view, chunks: spoil(view.chunks) }))(await real())
    const { app, errors } = await open(faulty(storage, { read }))
    expect(errors.map(({ code }) => code)).toEqual(['damagedRow'])
    expect(app.notes.length).toBeGreaterThan(250)
    expect(app.notes.at(-1).text).toBe(notes.at(-1).text)
  })

  test.each([
    ['{"format":2}', 'outdated', 'outdated'],
    ['rubbish', 'damaged', 'error'],
  ])('the header %s stops the load, and nothing is written', async (header, code, status) => {
    const storage = memoryStorage()
    await storage.connect('notes', () => {}).replace(undefined, { header, shelves: {}, keep: [], through: 0 })
    const { app, saved } = start(storage)
    app.add('a')
    await expect(saved.ready).rejects.toMatchObject({ code })
    expect(saved.status).toBe(status)
    expect(await storage.connect('notes', () => {}).read(0)).toEqual({ header, rows: [], chunks: [] })
  })
})

describe('tabs', () => {
  test('follow each other, keeping their instances, and undo takes back only its own edit', async () => {
    const storage = await storageWith('a')
    const [one, two] = [await open(storage), await open(storage)]
    const [note] = two.app.notes
    const history = createHistory(two.app)
    const origins = []
    onPatch(two.app, (_patches, _inverse, origin) => origins.push(origin))
    two.app.theme = 'dark'
    one.app.notes[0].text = 'b'
    await expect.poll(() => note.text).toBe('b')
    history.undo()
    expect([two.app.theme, texts(two.app), history.canUndo]).toEqual([undefined, ['b'], false])
    expect(origins).toEqual(['local', 'storage', 'history'])
  })

  test('one that missed every broadcast and a compaction catches up', async () => {
    const storage = await storageWith('a')
    const [awake, frozen] = [await open(storage), await open(faulty(storage, { deaf: true }))]
    const [note] = frozen.app.notes
    awake.app.add('b')
    await compact(storage, awake)
    note.done = true
    await frozen.saved.flush()
    expect(frozen.app.notes[0]).toBe(note)
    await expect.poll(() => getSnapshot(awake.app)).toEqual(getSnapshot(frozen.app))
    expect([texts(frozen.app), note.done]).toEqual([['a', 'b'], true])
  })

  test.each(['delete', 'edit'])(
    'the editor hears of a concurrent delete when the %s is first',
    async (first) => {
      const storage = await storageWith('a', 'b')
      const [deleter, editor] = [await open(storage), await open(storage)]
      const steps = [() => deleter.app.notes.shift(), () => (editor.app.notes[0].text = 'edited')]
      for (const step of first === 'delete' ? steps : steps.reverse()) step()
      await Promise.all([deleter.saved.flush(), editor.saved.flush()])
      await expect.poll(() => [texts(deleter.app), texts(editor.app)]).toEqual([['b'], ['b']])
      expect([deleter.conflicts, editor.conflicts]).toMatchObject([[], [{ op: 'set', value: 'edited' }]])
    },
  )

  test('other names are left alone', async () => {
    const storage = await storageWith('a')
    const other = await open(storage, { name: 'other' })
    await other.saved.clear()
    expect(texts((await open(storage)).app)).toEqual(['a'])
  })
})

describe('dispose', () => {
  test('saves the edits made before it, even while loading, and no later ones', async () => {
    const storage = await storageWith('a')
    const { app, saved } = start(storage)
    app.add('b')
    const disposal = saved.dispose()
    app.add('c')
    await disposal
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
    for (const method of ['flush', 'clear', 'export']) {
      await expect(saved[method]()).rejects.toMatchObject({ code: 'closed' })
    }
  })

  test('may be followed at once by another persist of the same store', async () => {
    const storage = await storageWith('a')
    const { app, saved } = start(storage)
    void saved.dispose()
    const again = await open(storage, {}, app)
    app.add('b')
    await again.saved.flush()
    expect(texts((await open(storage)).app)).toEqual(['a', 'b'])
  })

  test('lets go of a load that hangs', async () => {
    const { saved } = start(faulty(memoryStorage(), { read: () => new Promise(() => {}) }))
    await saved.dispose()
    expect(saved.status).toBe('closed')
  })

  test('rejects if edits could not be written, and closes all the same', async () => {
    const { app, saved } = await open(faulty(memoryStorage(), { append: failing('QuotaExceededError') }))
    app.add('a')
    await expect(saved.dispose()).rejects.toMatchObject({ code: 'quota' })
    expect(saved.status).toBe('closed')
  })
})
