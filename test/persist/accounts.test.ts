import { createDraft, createHistory, State, Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { dump, failing, faulty, Note, Notes, open, start, storageWith, texts } from './support/notes.js'

class Profile extends Store.with({ email: types.str.primary, city: types.str }) {}

class Session extends Notes.with({
  id: types.id,
  profile: State.byRef(Profile),
  settings: State.byRef(Store.with({ city: types.str })),
  token: types.str.writeOnly,
  search: types.str.temp,
}) {}

const v2 = { version: 2, migrations: { 2: () => {} } }

async function stored(storage, name) {
  const { app, saved } = await open(storage, { name })
  await saved.dispose()
  return texts(app)
}

/** A store that has been persisted as "ann", with one note. */
async function annsTab(storage, store = new Notes()) {
  const tab = await open(storage, { name: 'ann' }, store)
  tab.app.add('secret')
  return tab
}

let warn
beforeEach(() => {
  warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
})
afterEach(() => warn.mockRestore())

describe('dispose({ reset: true })', () => {
  test('keeps storage, and leaves nothing in fields, histories or drafts', async () => {
    const storage = memoryStorage()
    const { app, saved } = await annsTab(storage, new Session())
    app.profile = Profile.create({ email: 'secret' })
    const histories = [createHistory(app), createHistory(app), createHistory(app.profile)]
    const { id } = app
    Object.assign(app, { token: 'secret', search: 'secret' })
    app.profile.city = 'secret'
    app.theme = 'secret'
    histories[1].undo()
    const drafts = [createDraft(app), createDraft(app.settings)]
    histories.push(createHistory(drafts[0].value))
    drafts[0].value.add('secret')
    drafts[1].value.city = 'more secret'

    await saved.dispose({ reset: true })
    expect([app.token, app.search, app.profile.email, app.id === id]).toEqual([null, null, null, false])
    expect(histories.filter(({ canUndo, canRedo }) => canUndo || canRedo)).toEqual([])
    expect(drafts.map(({ isModified }) => isModified)).toEqual([false, false])
    for (const draft of drafts) draft.commit()
    expect(JSON.stringify([app, ...drafts.map(({ value }) => value)])).not.toContain('secret')
    const again = (await open(storage, { name: 'ann' }, new Session())).app
    expect([again.id, again.token, again.profile.email, texts(again)]).toEqual([
      id,
      'secret',
      'secret',
      ['secret'],
    ])
  })

  test('lets the next persist start at once, and a repeated call leaves that alone', async () => {
    const storage = memoryStorage()
    const { app, saved } = await annsTab(storage)
    const disposal = saved.dispose({ reset: true })
    const bob = start(storage, { name: 'bob' }, app)
    app.add('own')
    await Promise.all([disposal, bob.saved.flush(), saved.dispose({ reset: true })])
    expect([texts(app), await stored(storage, 'ann'), await stored(storage, 'bob')]).toEqual([
      ['own'],
      ['secret'],
      ['own'],
    ])
    expect(warn).not.toHaveBeenCalled()
  })

  test('before the load, stores the first state ahead of the next persist of that name', async () => {
    const storage = memoryStorage()
    const slow = faulty(storage, {
      replace: (real) => new Promise((resolve) => setTimeout(resolve, 20)).then(real),
    })
    const app = Notes.create({ notes: [{ text: 'sample' }] })
    void start(slow, {}, app).saved.dispose({ reset: true })
    await open(storage, {}, app)
    expect(texts(app)).toEqual(['sample'])
  })

  test('resets after a plain dispose, and when the flush fails', async () => {
    const first = await annsTab(memoryStorage())
    await first.saved.dispose()
    await first.saved.dispose({ reset: true })
    const second = await annsTab(faulty(memoryStorage(), { append: failing('QuotaExceededError') }))
    await expect(second.saved.dispose({ reset: true })).rejects.toMatchObject({ code: 'quota' })
    expect([texts(first.app), texts(second.app)]).toEqual([[], []])
  })

  test('refuses to reset a store that another persist is saving', async () => {
    const storage = await storageWith('own')
    const { app, saved } = await open(storage, { name: 'ann' })
    await saved.dispose()
    const next = await open(storage, {}, app)
    await expect(saved.dispose({ reset: true })).rejects.toMatchObject({ code: 'argument' })
    await next.saved.flush()
    expect(await stored(storage, 'notes')).toEqual(['own'])
  })
})

describe("a store that holds another name's data", () => {
  test.each([
    [undefined, 1],
    [true, 0],
  ])('carries it into empty storage; with carryOver %s it warns %i times', async (carryOver, warnings) => {
    const storage = memoryStorage()
    const { app, saved } = await annsTab(storage)
    await saved.dispose()
    // StrictMode starts twice.
    const disposal = start(storage, { name: 'bob', carryOver }, app).saved.dispose()
    const bob = await open(storage, { name: 'bob', carryOver }, app)
    app.add('more')
    await Promise.all([disposal, bob.saved.dispose()])
    expect(await stored(storage, 'bob')).toEqual(['secret', 'more'])
    expect(warn.mock.calls).toEqual(Array(warnings).fill([expect.stringMatching(/"bob".*"ann".*carryOver/)]))
  })

  test('gets no warning under the same name, after clear(), or with nothing in it', async () => {
    const same = await annsTab(memoryStorage())
    await same.saved.dispose()
    await open(memoryStorage(), { name: 'ann' }, same.app)
    const cleared = await annsTab(memoryStorage(), new Session())
    await cleared.saved.clear()
    for (const { app, saved } of [cleared, await open(memoryStorage())]) {
      await saved.dispose()
      await open(memoryStorage(), { name: 'bob' }, app)
    }
    expect(warn).not.toHaveBeenCalled()
  })

  test('loses its histories and drafts when stored state loads, but not under the same name', async () => {
    const storage = await storageWith('own')
    const { app, saved } = await annsTab(storage)
    const history = createHistory(app)
    app.notes.pop()
    const draft = createDraft(app)
    draft.value.notes.push(Note.create({ text: 'secret' }))
    await saved.dispose()
    await (await open(storage, { name: 'ann' }, app)).saved.dispose()
    expect([history.canUndo, draft.isModified]).toEqual([true, true])
    await open(storage, {}, app)
    expect([history.canUndo, texts(draft.value), texts(app)]).toEqual([false, ['own'], ['own']])
    expect(warn).not.toHaveBeenCalled()
  })

  test('carryOver must be a boolean', () => {
    expect(() => persist(new Notes(), { name: 'ann', carryOver: 'yes' })).toThrow(
      'carryOver must be true or false',
    )
  })
})

describe('dispose() rejects if an edit is left unsaved, and only then', () => {
  const unreadable = () => faulty(memoryStorage(), { read: failing('UnknownError') })
  const tabsThatCannotSave = {
    async storage() {
      const tab = start(unreadable())
      await tab.saved.ready.catch(() => {})
      return tab
    },
    async outdated() {
      const storage = await storageWith('a')
      const tab = await open(storage)
      await open(storage, v2)
      await expect.poll(() => tab.saved.status).toBe('outdated')
      return tab
    },
    // Node has no IndexedDB.
    unavailable: () => open(undefined),
  }

  test.each(Object.keys(tabsThatCannotSave))('%s', async (code) => {
    await (await tabsThatCannotSave[code]()).saved.dispose()
    const { app, saved } = await tabsThatCannotSave[code]()
    app.add('lost')
    await expect(saved.dispose()).rejects.toMatchObject({ code })
    expect(saved.status).toBe('closed')
  })

  test('an edit before a load that then fails', async () => {
    const { app, saved } = start(unreadable())
    app.add('lost')
    await expect(saved.dispose()).rejects.toMatchObject({ code: 'storage' })
  })

  test('a value that JSON cannot carry, unless it was replaced', async () => {
    const [kept, replaced] = [await open(memoryStorage()), await open(memoryStorage())]
    for (const { app } of [kept, replaced]) app.theme = new Date()
    replaced.app.theme = 'dark'
    await expect(kept.saved.dispose({ reset: true })).rejects.toMatchObject({ code: 'notJson' })
    await replaced.saved.dispose()
  })

  test('edits that an outdated tab hands over count as saved', async () => {
    const storage = await storageWith('a')
    const { app, saved } = await open(faulty(storage, { deaf: true }))
    await open(storage, v2)
    app.add('b')
    await saved.dispose()
    expect(texts((await open(storage, v2)).app)).toEqual(['a', 'b'])
  })
})

describe('clear({ force: true })', () => {
  test.each(['before', 'after'])('works in a tab that was opened %s the upgrade', async (when) => {
    const storage = await storageWith('secret')
    const early = when === 'before' && (await open(storage))
    const current = await open(storage, v2)
    const { app, saved } = early || start(storage)
    await expect.poll(() => saved.status).toBe('outdated')
    app.add('secret')
    await expect(saved.clear()).rejects.toMatchObject({ code: 'outdated' })

    await saved.clear({ force: true })
    expect([texts(app), saved.status, saved.error.code]).toEqual([[], 'outdated', 'outdated'])
    await expect.poll(() => texts(current.app)).toEqual([])
    expect(JSON.stringify(await dump(storage))).not.toContain('secret')
    await saved.dispose()
    current.app.add('b')
    await current.saved.flush()
    expect(texts((await open(storage, v2)).app)).toEqual(['b'])
  })

  test.each([false, true])(
    'works on a full disk as Firefox has it (a write has just failed: %s)',
    async (hasFailed) => {
      const storage = await storageWith('secret')
      let isCleaningUp = hasFailed
      function replace(real, _expected, { shelves }) {
        const wasCleaningUp = isCleaningUp
        isCleaningUp = !wasCleaningUp && Object.keys(shelves).length > 0
        if (wasCleaningUp) return failing('InvalidStateError')()
        return isCleaningUp ? failing('QuotaExceededError')() : real()
      }
      const { app, saved } = await open(faulty(storage, { replace }))
      await saved.clear({ force: true })
      expect(texts(app)).toEqual([])
      expect(JSON.stringify(await dump(storage))).not.toContain('secret')
    },
  )
})
