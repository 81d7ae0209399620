import { autorun } from 'mobx'
import { assign, createDraft, createHistory } from 'statekeep'
import { storedFile } from 'statekeep/files'
import { memoryStorage } from 'statekeep/persist'
import { describe, expect, test, vi } from 'vitest'
import {
  controlled,
  fullDisk,
  gate,
  Issue,
  open,
  png,
  start,
  storedNames,
  textOf,
  Tracker,
} from './support.js'

/** What a tab that opened now would show, as after a kill. */
async function stored(storage) {
  const { app, saved } = await open(storage.inner)
  const json = app.toJSON()
  await saved.dispose()
  return json
}

test('files are there after a reload, which reads none of them', async () => {
  const storage = controlled()
  const { app, saved } = await open(storage)
  app.issues.add({ id: 'a', photo: png('cat'), attachments: [png('dog'), new File([], 'empty')] })
  expect(saved.status).toBe('saving')
  await saved.flush()
  expect(saved.status).toBe('saved')
  const { issues } = (await open(storage)).app
  const { photo, attachments } = issues.get('a')
  expect([photo.status, storage.reads]).toEqual(['local', 0])
  expect(await Promise.all([photo, ...attachments].map(textOf))).toEqual(['cat', 'dog', ''])
  expect((await photo.blob()).type).toBe('image/png')
})

test('files from before persist, before ready and just before dispose are stored', async () => {
  const storage = memoryStorage()
  const { app, saved } = start(storage, {}, Tracker.create({ issues: [{ id: 'a', photo: png('first') }] }))
  app.logo = png('early')
  await saved.flush()
  app.issues.get('a').attachments.push(png('last'))
  await saved.dispose({ reset: true })
  const again = (await open(storage)).app
  const { photo, attachments } = again.issues.get('a')
  expect(await Promise.all([photo, again.logo, attachments[0]].map(textOf))).toEqual([
    'first',
    'early',
    'last',
  ])
})

test('another tab sees a file as local from the start, and a draft reads it', async () => {
  const one = await open()
  const two = await open(one.storage)
  const statuses = new Set()
  const stop = autorun(() => statuses.add(two.app.logo?.status))
  const draft = createDraft(one.app)
  assign(draft.value, { logo: png('a') })
  expect(draft.value.logo.status).toBe('local')
  draft.commit()
  await vi.waitFor(() => expect(two.app.logo).not.toBe(null))
  stop()
  expect([...statuses]).toEqual([undefined, 'local'])
  expect(await textOf(createDraft(two.app).value.logo)).toBe('a')
})

describe('while a file is being written', () => {
  async function slowTab() {
    const storage = controlled()
    const tab = await open(
      storage,
      {},
      Tracker.create({ issues: [{ id: 'a', photo: png('old') }, { id: 'b' }] }),
    )
    const disk = gate()
    storage.before = () => disk.opened
    return { ...tab, disk }
  }

  test('unrelated edits are stored, and the reference is not', async () => {
    const { app, saved, storage, disk } = await slowTab()
    app.issues.get('a').photo = png('new')
    app.issues.get('a').title = 'Same record'
    app.theme = 'dark'
    expect(await stored(storage)).toMatchObject({
      theme: 'dark',
      issues: [{ title: 'Same record', photo: { name: 'old.png' } }, {}],
    })
    expect([app.issues.get('a').photo.name, saved.status]).toEqual(['new.png', 'saving'])
    disk.open()
    await saved.flush()
    expect(await stored(storage)).toEqual(app.toJSON())
  })

  test('edits that build on it are soon stored without the file', async () => {
    const { app, saved, storage, disk } = await slowTab()
    const issue = Issue.create({
      id: 'c',
      photo: png('new'),
      attachments: [app.issues.get('a').photo, png('x')],
    })
    app.issues.add(issue)
    issue.title = 'Typed'
    app.issues.add({ id: 'd' })
    const shown = app.toJSON()
    await vi.waitFor(async () => expect((await stored(storage)).issues).toHaveLength(4))
    expect((await stored(storage)).issues[2]).toMatchObject({
      title: 'Typed',
      photo: null,
      attachments: [{ name: 'old.png' }],
    })
    expect(app.toJSON()).toEqual(shown)
    disk.open()
    await saved.flush()
    expect(await stored(storage)).toEqual(shown)
    expect(saved.conflicts).toEqual([])
  })

  test('a log-out leaves nothing of it', async () => {
    const { app, saved, storage, disk } = await slowTab()
    app.logo = png('secret')
    await Promise.resolve()
    const clearing = saved.clear()
    disk.open()
    await clearing
    expect([app.logo, await storedNames(storage), (await stored(storage)).logo]).toEqual([null, [], null])
  })
})

describe('a file that cannot be stored', () => {
  test('is reported once, holds up nothing, and is stored when there is room', async () => {
    const storage = controlled()
    const { app, saved, errors } = await open(storage, {}, Tracker.create({ logo: png('old') }))
    storage.before = ({ name }) => name.startsWith('big') && fullDisk()
    app.logo = png('big')
    app.issues.add({ id: 'a', attachments: [png('big2'), png('small')] })
    await expect(saved.flush()).rejects.toMatchObject({ code: 'quota', message: /"big.png" is not saved/ })
    expect([saved.status, app.logo.status, app.logo.error.code]).toEqual(['error', 'error', 'quota'])
    expect(await textOf(app.logo)).toBe('big')
    app.issues.get('a').attachments.push(png('later'))
    app.issues.add({ id: 'b' })
    await saved.flush().catch(() => {})
    expect(await stored(storage)).toMatchObject({
      logo: { name: 'old.png' },
      issues: [{ attachments: [{ name: 'small.png' }, { name: 'later.png' }] }, { id: 'b' }],
    })
    expect(JSON.parse(await saved.export()).files[app.logo.id]).toBe(btoa('big'))
    storage.before = undefined
    await saved.flush()
    expect([saved.status, app.logo.status, errors.length]).toEqual(['saved', 'local', 2])
    expect(await stored(storage)).toEqual(app.toJSON())
  })

  test('stops being an error when it is undone, and makes dispose reject while it is there', async () => {
    const storage = controlled()
    const { app, saved } = await open(storage)
    const history = createHistory(app)
    storage.before = fullDisk
    app.logo = png('a')
    await saved.flush().catch(() => {})
    history.undo()
    await saved.flush()
    expect([saved.status, app.logo]).toEqual(['saved', null])
    history.redo()
    await expect(saved.dispose()).rejects.toMatchObject({ code: 'quota' })
    expect((await stored(storage)).logo).toBe(null)
  })

  test('is taken out of a first state', async () => {
    const storage = controlled()
    storage.before = fullDisk
    const { app, saved } = await open(storage, {}, Tracker.create({ theme: 'dark', logo: png('a') }))
    await expect(saved.flush()).rejects.toMatchObject({ code: 'quota' })
    expect(await stored(storage)).toMatchObject({ theme: 'dark', logo: null })
    expect(app.logo.status).toBe('error')
  })

  test('names the cause if the storage cannot keep files', async () => {
    const inner = memoryStorage()
    const storage = { inner, connect: (...args) => ({ ...inner.connect(...args), '~database': undefined }) }
    const { app, saved } = await open(storage)
    app.issues.add({ id: 'a', photo: png('a') })
    await expect(saved.flush()).rejects.toMatchObject({
      code: 'filesUnsupported',
      message: /cannot keep files/,
    })
    expect((await stored(storage)).issues).toMatchObject([{ id: 'a', photo: null }])
  })
})

test.each([1, 2, 3, 4, 5, 6])(
  'with slow and failing writes, no stored record lacks its bytes: seed %i',
  async (seed) => {
    let state = seed
    const random = (count) => (state = (state * 48271) % 2147483647) % count
    const storage = controlled()
    const { app, saved } = await open(storage)
    const watcher = await open(storage.inner)
    const history = createHistory(app)
    const filesOf = ({ issues }) =>
      [...issues].flatMap(({ photo, attachments }) => [photo ?? [], attachments].flat(2))
    const dangling = []
    const stop = autorun(() =>
      dangling.push(...filesOf(watcher.app).filter(({ status }) => status !== 'local')),
    )
    const pause = () => new Promise((resolve) => setTimeout(resolve, random(3)))
    storage.before = () => pause().then(() => random(4) === 0 && fullDisk())
    for (let step = 0; step < 80; step++) {
      const issue = [...app.issues][random(app.issues.size || 1)]
      const file = png(`${step}`)
      const edits = [
        () => app.issues.add({ photo: file }),
        () => (issue.photo = file),
        () => issue.attachments.splice(random(issue.attachments.length + 1), 0, file),
        () => issue.attachments.splice(random(3), 1),
        () => issue.attachments.reverse(),
        () => (issue.title = `${step}`),
        () => app.issues.delete(issue.id),
        () => history.undo(),
      ]
      edits[issue ? random(edits.length) : 0]()
      if (random(2)) await pause()
    }
    const shown = app.toJSON()
    storage.before = undefined
    await saved.flush().catch(() => saved.flush())
    await vi.waitFor(() => expect(watcher.app.toJSON()).toEqual(shown))
    stop()
    expect([app.toJSON(), dangling, saved.conflicts]).toEqual([shown, [], []])
    for (const file of filesOf(watcher.app)) expect(`${await textOf(file)}.png`).toBe(file.name)
  },
)

describe('backups', () => {
  test('hold the bytes, and restore them on another device', async () => {
    const { app, saved } = await open()
    const bytes = Uint8Array.from({ length: 3 * 2 ** 20 + 5 }, (_, at) => at % 251)
    app.logo = new File([bytes], 'large')
    app.issues.add({ id: 'a', photo: png('cat') })
    const backup = await saved.export()
    const other = await open()
    await other.saved.import(backup)
    const again = (await open(other.storage)).app
    expect(Buffer.from(await (await again.logo.blob()).arrayBuffer()).equals(bytes)).toBe(true)
    expect(await textOf(again.issues.get('a').photo)).toBe('cat')
  })

  test('with damaged bytes change nothing, and those without bytes say so on use', async () => {
    const source = await open(undefined, {}, Tracker.create({ logo: png('cat') }))
    const backup = JSON.parse(await source.saved.export())
    await source.saved.dispose()
    const { app, saved, storage, errors } = await open()
    for (const text of [btoa('ca'), '***', 7]) {
      const files = { [backup.data.logo.id]: text }
      await expect(saved.import(JSON.stringify({ ...backup, files }))).rejects.toMatchObject({
        code: 'backup',
      })
    }
    expect([app.logo, await storedNames(storage)]).toEqual([null, []])
    await saved.import(JSON.stringify({ ...backup, files: undefined }))
    await expect(app.logo.blob()).rejects.toMatchObject({ code: 'fileMissing', message: /"cat.png"/ })
    expect(JSON.parse(await saved.export()).missingFiles).toEqual([app.logo.id])
    expect(errors).toMatchObject([{ code: 'fileMissing' }])
  })
})

describe('accounts', () => {
  test('clear() erases the bytes for every tab, and keeps a file that is attached after it', async () => {
    const { app, saved, storage } = await open()
    const other = await open(storage)
    const file = storedFile(png('secret'))
    app.logo = file
    await saved.flush()
    await saved.clear()
    expect(await storedNames(storage)).toEqual([])
    await expect(file.blob()).rejects.toMatchObject({ code: 'fileMissing' })
    app.logo = png('next')
    await vi.waitFor(async () => expect(await textOf(other.app.logo)).toBe('next'))
  })

  test("a guest's files carry over, and a reset store takes none along", async () => {
    const guest = await open(undefined, { name: 'guest' })
    const { app, storage } = guest
    app.issues.add({ id: 'a', photo: png('mine') })
    await guest.saved.dispose()
    const member = await open(storage, { name: 'member', carryOver: true }, app)
    await member.saved.dispose({ reset: true })
    await open(storage, { name: 'third' }, app)
    expect([await storedNames(storage, 'member'), await storedNames(storage, 'third')]).toEqual([
      ['mine.png'],
      [],
    ])
  })

  test('a stored file can be renamed, and keeps its bytes', async () => {
    const { app, saved, storage } = await open()
    app.logo = storedFile(storedFile(png('cat')), { name: 'first.png' })
    await saved.flush()
    app.logo = storedFile(app.logo, { name: 'second.png' })
    await saved.dispose()
    const { logo } = (await open(storage)).app
    expect([logo.name, logo.type, await textOf(logo)]).toEqual(['second.png', 'image/png', 'cat'])
  })

  test('a file that is put in another store is copied there', async () => {
    const [one, two] = [await open(), await open()]
    one.app.logo = png('a')
    await one.saved.flush()
    two.app.logo = one.app.logo
    await two.saved.flush()
    await one.saved.clear()
    expect([await storedNames(two.storage), await textOf(two.app.logo)]).toEqual([['a.png'], 'a'])
  })
})
