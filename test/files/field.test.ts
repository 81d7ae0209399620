import {
  applyPatch,
  assign,
  clone,
  createDraft,
  createHistory,
  getErrors,
  getSnapshot,
  Store,
  toJSONSchema,
  types,
} from 'statekeep'
import { fileField, StoredFile, storedFile } from 'statekeep/files'
import { expect, test } from 'vitest'
import { Issue, png, textOf, Tracker } from './support.js'

test('a stored file is immutable, and its JSON is four values', async () => {
  const file = storedFile(png('cat'))
  const json = { id: file.id, name: 'cat.png', type: 'image/png', size: 3 }
  expect(JSON.parse(JSON.stringify(file))).toEqual(json)
  // oxlint-disable-next-line typescript/no-misused-spread -- what a spread gives is the point
  expect({ ...file }).toEqual(json)
  expect(() => (file.name = 'dog')).toThrow(TypeError)
  expect([file.status, file.progress, await textOf(file)]).toEqual(['local', 0, 'cat'])
  const issue = Issue.create({ photo: file })
  expect(issue.photo).toBe(file)
  expect([issue.toJSON().photo, getSnapshot(issue).photo]).toEqual([json, json])
  expect(storedFile(new Blob(['a']), { name: 'a.txt', type: 'text/plain' })).toMatchObject({ name: 'a.txt' })
  expect(() => storedFile(undefined)).toThrow(/takes a File, a Blob/)
})

test('every way in takes a File', async () => {
  const issue = Issue.create({ photo: png('a'), attachments: [png('b')] })
  const seen = [issue.photo]
  assign(issue, { photo: png('c') })
  seen.push(issue.photo)
  issue.photo = png('d')
  issue.attachments.push(png('e'))
  issue.attachments = [...issue.attachments, png('f')]
  issue.attachments[3] = png('g')
  seen.push(issue.photo, ...issue.attachments)
  expect(seen.every((file) => file instanceof StoredFile)).toBe(true)
  expect((await Promise.all(seen.map(textOf))).join('')).toBe('acdbefg')
  issue.photo = null
  expect(issue.toJSON().photo).toBe(null)
})

test('a collection keeps the bytes of the records that it is given as input', async () => {
  const app = Tracker.create({ issues: [{ id: 'a', photo: png('a'), attachments: [png('b')] }] })
  await new Promise((resolve) => setTimeout(resolve))
  globalThis.gc()
  expect(await textOf(app.issues.get('a').photo)).toBe('a')
  expect(await textOf(app.issues.get('a').attachments[0])).toBe('b')
})

test('copies, drafts, patches and undo keep the bytes', async () => {
  const issue = Issue.create({ photo: png('a') })
  const history = createHistory(issue)
  expect(await textOf(clone(issue).photo)).toBe('a')
  const draft = createDraft(issue)
  assign(draft.value, { photo: png('b'), attachments: [png('c')] })
  draft.commit()
  expect([await textOf(issue.photo), await textOf(issue.attachments[0])]).toEqual(['b', 'c'])
  history.undo()
  expect(await textOf(issue.photo)).toBe('a')
  const file = storedFile(png('d'))
  applyPatch(issue, [{ op: 'replace', path: '/photo', value: file.toJSON() }])
  expect(await textOf(issue.photo)).toBe(await textOf(file))
})

test('reading equal JSON keeps the instances', () => {
  const issue = Issue.create({ photo: png('a'), attachments: [png('b')] })
  const before = [issue.photo, issue.attachments[0]]
  issue.fromJSON(issue.toJSON())
  expect(issue.photo).toBe(before[0])
  expect(issue.attachments[0]).toBe(before[1])
})

test('a file over the limit, of another type, or no file at all is an issue', () => {
  expect(() => Issue.create({ photo: png('x'.repeat(1001), 'big') })).toThrow(
    /photo: must be at most 1000 bytes, not 1001/,
  )
  const issue = Issue.create({ photo: png('x'.repeat(1000), 'full') })
  const text = new File(['a'], 'a.png', { type: 'text/plain' })
  expect(() => assign(issue, { title: 'a', photo: text })).toThrow(/of type image\/\*, not text\/plain/)
  expect([issue.title, issue.photo.name]).toEqual([null, 'full'])
  for (const photo of ['a.png', { id: 'a' }, { id: 'a', name: '', type: '', size: -1 }]) {
    expect(() => new Issue().fromJSON({ photo })).toThrow(/photo: must be a file/)
  }
  const numbered = { id: 7, name: 'a', type: 'image/png', size: 1 }
  expect(() => new Issue().fromJSON({ photo: numbered })).toThrow('its "id" must be text')
  issue.photo = storedFile(text)
  expect(getErrors(issue)).toMatchObject([{ path: ['photo'], code: 'accept' }])
})

test.each([
  ['.pdf, image/png', 'A.PDF', '', true],
  [['text/plain'], 'a', 'text/plain;charset=utf-8', true],
  ['*/*', 'a', '', true],
  ['image/*', 'a.png', '', false],
  ['.pdf', 'pdf', 'application/pdf', false],
])('accept %j with %s of type "%s": %s', (accept, name, type, passes) => {
  const form = new (Store.with({ file: fileField({ accept }) }))()
  form.file = new File([], name, { type })
  expect(getErrors(form).length === 0).toBe(passes)
})

test('wrong options are refused', () => {
  expect(() => fileField({ maxBytes: '1 MB' })).toThrow(/maxBytes must be a number/)
  expect(() => fileField({ accept: 'png' })).toThrow(/accept must list/)
  expect(() => fileField({ maxSize: 1 })).toThrow(/no option "maxSize"/)
})

test('it is a chain like any other', async () => {
  class Form extends Store.with({ scan: fileField().required, byName: types.dictOf(fileField()) }) {}
  expect(() => Form.create({})).toThrow(/scan: is required/)
  const form = Form.create({ scan: png('a'), byName: { b: png('b') } })
  form.byName.set('c', png('c'))
  expect(await Promise.all([...form.byName.values()].map(textOf))).toEqual(['b', 'c'])
  expect(toJSONSchema(Form).properties.scan).toMatchObject({ required: ['id', 'name', 'type', 'size'] })
})

test('queries find records by their files', () => {
  const photo = (name, size) => ({ id: name, name, type: 'image/png', size })
  const issues = [{ id: 'a', photo: photo('a', 1) }, { id: 'b', photo: photo('b', 9) }, { id: 'c' }]
  const app = new Tracker().fromJSON({ issues })
  const ids = (filter) =>
    app.issues
      .find(filter)
      .exec()
      .map(({ id }) => id)
  expect(ids({ photo: app.issues.get('a').photo })).toEqual(['a'])
  expect(ids({ 'photo.id': 'a' })).toEqual(['a'])
  expect(ids({ photo: null })).toEqual(['c'])
  expect(ids({ 'photo.size': { $gt: 5 } })).toEqual(['b'])
})
