import { autorun } from 'mobx'
import { createHistory } from 'statekeep'
import { crudRemote } from 'statekeep/crud'
import { RemoteError, restRemote } from 'statekeep/persist'
import { expect, test, vi } from 'vitest'
import { gate, open, png, restBackend, storedNames, textOf } from './support.js'

const becomes = (read, value) => vi.waitFor(() => expect(read()).toEqual(value), { timeout: 10_000 })

test('a file is uploaded once by one tab, and downloaded on first use', async () => {
  const backend = await restBackend()
  const leader = await open(undefined, backend.options())
  await leader.saved.sync.now()
  const { app, saved } = await open(leader.storage, backend.options())
  const network = gate()
  backend.before = (file, { onProgress }) => (onProgress(0.5), network.opened)
  const seen = new Set()
  app.logo = png('a')
  const stop = autorun(() => seen.add(`${app.logo.status} ${app.logo.progress}`))
  await becomes(() => app.logo.progress, 0.5)
  network.open()
  await saved.sync.now()
  stop()
  expect([...seen]).toEqual(['local 0', 'uploading 0', 'uploading 0.5', 'synced 1'])

  const other = await open(undefined, backend.options())
  await other.saved.sync.now()
  expect([other.app.logo.status, backend.calls]).toEqual(['remote', ['up a.png']])
  expect(await Promise.all([other.app.logo, other.app.logo].map(textOf))).toEqual(['a', 'a'])
  await other.saved.dispose()
  const again = await open(other.storage, backend.options())
  expect([again.app.logo.status, await textOf(again.app.logo)]).toEqual(['synced', 'a'])
  expect(backend.calls).toEqual(['up a.png', 'down a.png'])
})

test('files in records and lists that arrive later belong to the device that shows them', async () => {
  const backend = await restBackend()
  const one = await open(undefined, backend.options())
  await one.saved.sync.now()
  const two = await open(undefined, backend.options())
  await two.saved.sync.now()
  const issue = one.app.issues.add({ id: 'a', attachments: [png('a')] })
  for (const name of ['b', 'c']) {
    issue.attachments.push(png(name))
    await one.saved.sync.now()
    await two.saved.sync.now()
    expect(two.app.issues.get('a').attachments.at(-1).status).toBe('remote')
  }
  const { attachments } = two.app.issues.get('a')
  expect([await textOf(attachments[2]), await storedNames(two.storage)]).toEqual(['c', ['c.png']])
  expect(attachments.map(({ status }) => status)).toEqual(['remote', 'remote', 'synced'])
})

test('a stalled upload holds up no edit and no other file, and goes on after a reload', async () => {
  const backend = await restBackend()
  const { app, saved, storage } = await open(undefined, backend.options())
  let signal
  backend.before = ({ name }, options) => name === 'slow.png' && ((signal = options.signal), gate().opened)
  app.logo = png('slow')
  app.issues.add({ id: 'a', photo: png('quick') })
  await saved.sync.now()
  const other = await open(undefined, backend.options())
  await other.saved.sync.now()
  expect(await textOf(other.app.issues.get('a').photo)).toBe('quick')
  const reading = textOf(other.app.logo)
  await becomes(() => backend.calls.includes('down slow.png'), true)
  expect(other.app.logo.status).toBe('remote')
  await saved.dispose()
  expect(signal.aborted).toBe(true)
  backend.before = undefined
  await open(storage, backend.options())
  expect(await reading).toBe('slow')
})

test('a failure is shown, reported once and retried, and clear() does not drop the file', async () => {
  const backend = await restBackend()
  const { app, saved, errors } = await open(undefined, backend.options())
  backend.before = () => Promise.reject(new RemoteError('unauthorized', 'Sign in'))
  app.logo = png('a')
  await saved.sync.now()
  await becomes(() => backend.calls.length > 1, true)
  await expect(saved.clear()).rejects.toMatchObject({ code: 'unsynced' })
  expect([app.logo.status, app.logo.error.code]).toEqual(['error', 'unauthorized'])
  expect(errors).toMatchObject([{ message: 'The file "a.png" could not be uploaded: Sign in' }])
  backend.before = undefined
  await saved.sync.now()
  expect([app.logo.status, app.logo.error]).toEqual(['synced', undefined])
  await saved.clear()
})

test('a refusal is final, also after a reload, until the file is attached again', async () => {
  const backend = await restBackend()
  const first = await open(undefined, backend.options())
  backend.before = () => Promise.reject(new RemoteError('rejected', 'Too large'))
  first.app.logo = png('a')
  await first.saved.sync.now()
  await first.saved.dispose()
  const { app, saved } = await open(first.storage, backend.options())
  await saved.sync.now()
  expect([app.logo.status, app.logo.error.code, backend.calls.length]).toEqual(['error', 'rejected', 1])
  await expect(saved.clear()).rejects.toMatchObject({ code: 'unsynced' })
  backend.before = undefined
  app.issues.add({ photo: app.logo })
  await becomes(() => app.logo.status, 'synced')
})

test('a file that is removed first is not uploaded, unless undo brings it back', async () => {
  const backend = await restBackend()
  const { app, saved } = await open(undefined, backend.options())
  const history = createHistory(app)
  app.logo = png('a')
  history.undo()
  await saved.sync.now()
  expect(backend.calls).toEqual([])
  history.redo()
  await becomes(() => app.logo.status, 'synced')
})

test('a download of the wrong size is an error, and is not kept', async () => {
  const backend = await restBackend()
  const { app, saved, storage } = await open(undefined, backend.options())
  backend.blobs.set('x', new Blob(['<html>']))
  app.fromJSON({ logo: { id: 'x', name: 'x.png', type: 'image/png', size: 3 } })
  await expect(app.logo.blob()).rejects.toMatchObject({ code: 'badResponse', message: /6 bytes, not 3/ })
  expect([app.logo.status, await storedNames(storage)]).toEqual(['error', []])
  backend.blobs.set('x', new Blob(['abc']))
  expect(JSON.parse(await saved.export()).files).toEqual({ x: btoa('abc') })
  expect([app.logo.status, (await app.logo.blob()).type]).toEqual(['synced', 'image/png'])
})

test('a remote without files says so once', async () => {
  const { url } = await restBackend()
  const { app, saved, errors } = await open(undefined, { remote: restRemote({ url }) })
  app.issues.add({ photo: png('a') })
  app.logo = png('b')
  await saved.sync.now()
  expect([app.logo.status, errors]).toMatchObject(['local', [{ code: 'filesUnsupported' }]])
  await expect(saved.clear()).rejects.toMatchObject({ code: 'unsynced' })
  expect(await textOf(app.logo)).toBe('b')
})

test('crudRemote sends the JSON in the record, and the bytes through files', async () => {
  const { files, blobs } = await restBackend()
  const rows = []
  const issues = { ids: 'client', list: async () => rows, create: async (body) => (rows.push(body), body) }
  const options = () => ({ remote: crudRemote({ resources: { issues }, files }) })
  const { app, saved } = await open(undefined, options())
  app.issues.add({ id: 'a', photo: png('cat') })
  await saved.sync.now()
  expect(rows).toMatchObject([{ photo: { id: [...blobs.keys()][0], name: 'cat.png', size: 3 } }])
  const other = await open(undefined, options())
  await other.saved.sync.now()
  expect(await textOf(other.app.issues.get('a').photo)).toBe('cat')
})
