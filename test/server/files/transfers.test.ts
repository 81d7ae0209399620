import { createSyncHandler } from 'statekeep/server'
import { describe, expect, test } from 'vitest'
import { Board, board } from '../board.js'
import { authorize, DATABASES, listen, set, startServer, useDatabase } from '../support.js'
import { connect, hashOf, mapStore, PART, randomFile, sendPart, startUpload } from './support.js'

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)

  describe.each(['the database', 'a store'])('with the bytes in %s', (place) => {
    async function start(options = {}, document?) {
      const files = place === 'a store' ? mapStore() : undefined
      return {
        files,
        ...(await startServer({ store: Board, database: held.database, files, ...options }, document)),
      }
    }

    test.each([0, 1, PART, PART + 1])('a file of %i bytes comes back as it went', async (size) => {
      const server = await start()
      const file = randomFile(size)
      const progress = []
      await connect(server).upload(file, { onProgress: (fraction) => progress.push(fraction) })
      expect(progress).toEqual([...progress].sort((a, b) => a - b))
      expect(progress.at(-1)).toBe(1)
      const viewer = connect(server, 'viewer')
      expect(await viewer.downloadHash(file)).toBe(file.hash)
      expect((await viewer.download(file)).type).toBe('image/png')
      expect(server.errors).toEqual([])
    })

    test('an upload that is cut off is not served, and goes on through another server', async () => {
      const server = await start()
      const file = randomFile(2 * PART + 5)
      const stop = new AbortController()
      const onProgress = (fraction) => fraction > 0 && stop.abort()
      await expect(connect(server).upload(file, { signal: stop.signal, onProgress })).rejects.toThrow()
      await expect(connect(server).download(file)).rejects.toMatchObject({ code: 'notFound' })

      const device = connect(await start({ files: server.files }, server.document))
      await device.upload(file)
      await device.upload(file)
      expect(device.requests).toEqual(['fileStart', 'filePart 1', 'filePart 2', 'fileStart'])
      expect(await connect(server).downloadHash(file)).toBe(file.hash)
    })

    test('parts may be repeated and sent at once, but not skipped', async () => {
      const server = await start()
      const client = server.client()
      const file = randomFile(PART + 5)
      expect((await sendPart(client, file, 0)).error.code).toBe('missingParts')
      await startUpload(client, file)
      expect((await sendPart(client, file, 1)).error.code).toBe('missingParts')
      const answers = await Promise.all([0, 0, 0].map((part) => sendPart(client, file, part)))
      expect(answers.map(({ parts }) => parts)).toEqual([1, 1, 1])
      await Promise.all([connect(server).upload(file), connect(server).upload(file)])
      expect(await connect(server).downloadHash(file)).toBe(file.hash)
      await server.handler.sweepFiles()
      if (server.files) expect(server.files.held.size).toBe(2)
    })

    test('nobody can change a finished file', async () => {
      const server = await start()
      const file = randomFile(100)
      await connect(server).upload(file)
      for (const user of ['editor', 'other']) {
        const forged = randomFile(100, { id: file.info.id })
        await connect(server, user).upload(forged)
        await sendPart(server.client(user), forged, 0)
        const longer = randomFile(101, { id: file.info.id })
        await expect(connect(server, user).upload(longer)).rejects.toMatchObject({ code: 'rejected' })
      }
      expect(await connect(server).downloadHash(file)).toBe(file.hash)
    })

    test('a part with too few or too many bytes is refused, and one without an end is not waited for', async () => {
      const server = await start()
      const client = server.client()
      const file = randomFile(100)
      await startUpload(client, file)
      expect((await sendPart(client, file, 0, Buffer.alloc(99))).status).toBe(400)
      expect((await sendPart(client, file, 0, Buffer.alloc(101))).status).toBe(413)
      expect((await sendPart(client, file, 1, Buffer.alloc(1))).status).toBe(413)
      const unending = new ReadableStream({ start: (controller) => controller.enqueue(new Uint8Array(101)) })
      expect((await sendPart(client, file, 0, unending)).status).toBe(413)
      expect(await startUpload(client, file)).toMatchObject({ parts: 0 })
    })
  })

  const start = (options = {}, document?) =>
    startServer({ store: Board, database: held.database, ...options }, document)

  test('a stranger gets nothing, and a viewer cannot upload', async () => {
    const server = await start()
    const file = randomFile(10)
    await expect(connect(server, 'stranger').upload(file)).rejects.toMatchObject({ code: 'unauthorized' })
    await expect(connect(server, 'viewer').upload(file)).rejects.toMatchObject({ code: 'readOnly' })
    await startUpload(server.client(), file)
    expect((await sendPart(server.client('viewer'), file, 0)).status).toBe(403)
    await connect(server).upload(file)
    await expect(connect(server, 'stranger').download(file)).rejects.toMatchObject({
      code: 'unauthorized',
      message: expect.stringContaining('may not open the document'),
    })
  })

  test("a file that one user has queued is not sent as another's", async () => {
    const { client } = await start()
    await client('editor', { id: 'laptop' }).create(board())
    expect((await startUpload(client('other', { id: 'laptop' }), randomFile(1))).error.code).toBe(
      'foreignClient',
    )
  })

  test.each(['create', 'push', 'upload'])(
    'an id is kept for the user whose %s first named it',
    async (first) => {
      const server = await start()
      const file = randomFile(10)
      const client = server.client()
      await client.create(board(first === 'create' ? { notes: { photo: file.info } } : {}))
      if (first === 'push') await client.push([set('notes', [file.info])])
      if (first === 'upload') await startUpload(client, file)
      const forged = randomFile(10, { id: file.info.id })
      await expect(connect(server, 'other').upload(forged)).rejects.toThrow('Another user is uploading')
      expect((await sendPart(server.client('other'), forged, 0)).status).toBe(409)
      await connect(server).upload(file)
      expect(await connect(server).downloadHash(file)).toBe(file.hash)
    },
  )

  test('an id means nothing in another document', async () => {
    const [one, two] = [await start(), await start()]
    const file = randomFile(10)
    const namesake = randomFile(20, { id: file.info.id })
    await connect(one).upload(file)
    await expect(connect(two).download(file)).rejects.toMatchObject({ code: 'notFound' })
    await connect(two).upload(namesake)
    expect(await connect(one).downloadHash(file)).toBe(file.hash)
    expect(await connect(two).downloadHash(namesake)).toBe(namesake.hash)
  })

  test('maxBytes is 100 MB by default, and also ends an upload that began under a higher one', async () => {
    const server = await start()
    const sized = (size) => ({ info: { id: `${size}`, name: 'big', size } })
    expect((await startUpload(server.client(), sized(100_000_000))).status).toBe(200)
    expect((await startUpload(server.client(), sized(100_000_001))).status).toBe(413)

    const strict = await start({ maxBytes: 50 }, server.document)
    await connect(strict).upload(randomFile(50))
    const file = randomFile(51)
    await expect(connect(strict).upload(file)).rejects.toMatchObject({
      code: 'rejected',
      message: expect.stringContaining('has 51 bytes, and the server takes at most 50'),
    })
    await startUpload(server.client(), file)
    expect((await sendPart(strict.client(), file, 0)).status).toBe(413)
  })

  test.each([
    ['report.html', 'report.html', 'report.html'],
    ['../../etc\\x', '.._.._etc_x', '.._.._etc_x'],
    ['a"; b=\r\nSet-Cookie: c', 'a__ b___Set-Cookie_ c', 'a"; b=__Set-Cookie: c'],
    ["Ø's 🙂 100%.png", '__s _ 100_.png', "Ø's 🙂 100%.png"],
    ['\0\ud800\u202e.exe', '___.exe', '___.exe'],
    ['..', 'file', 'file'],
    ['', 'file', 'file'],
    [`${'x'.repeat(50_000)}.png`, `${'x'.repeat(251)}.png`, `${'x'.repeat(251)}.png`],
  ])('name %# is text in the header of an attachment', async (name, ascii, full) => {
    const server = await start()
    const file = randomFile(10, { id: "../'; --", name, type: 'text/html' })
    await connect(server).upload(file)
    const response = await server.client().request('file', { query: { file: file.info.id } })
    expect(hashOf(await response.bytes())).toBe(file.hash)
    expect(response.headers.get('content-type')).toBe('application/octet-stream')
    expect(response.headers.get('x-content-type-options')).toBe('nosniff')
    const header = response.headers.get('content-disposition')
    const [, plain, encoded] = /^attachment; filename="([^"]*)"; filename\*=UTF-8''([\w%.!~-]*)$/.exec(header)
    expect([plain, decodeURIComponent(encoded)]).toEqual([ascii, full])
  })

  test('bad requests for files are refused with their cause', async () => {
    const client = (await start()).client()
    const messageOf = async (action, options) => (await client.send(action, options)).error.message
    const query = { file: 'a' }
    expect(await messageOf('file', {})).toContain('`file` must be text')
    expect(await messageOf('file', { query: { file: 'a\0' } })).toContain('`file` must be text')
    expect(await messageOf('fileStart', { query, body: { name: 'a', size: -1 } })).toContain('`size`')
    expect(await messageOf('fileStart', { query, body: { size: 1 } })).toContain('`name`')
    await client.send('fileStart', { query, body: { name: 'a', size: 1 } })
    const headers = { 'content-type': 'text/plain' }
    expect(await messageOf('filePart', { query, headers, body: 'a' })).toContain('Content-Type')
  })

  describe('a store', () => {
    test.each([
      ['a Blob', (bytes) => new Blob([bytes])],
      ['a stream', (bytes) => new Blob([bytes]).stream()],
      ['an ArrayBuffer', (bytes) => bytes.buffer],
    ])('may answer with %s, and its keys hold nothing from a user', async (_name, wrap) => {
      const files = mapStore()
      const server = await start({ files: { ...files, get: (key) => wrap(files.held.get(key)) } })
      const file = randomFile(10, { id: '../id', name: '../name' })
      await connect(server).upload(file)
      expect(await connect(server).downloadHash(file)).toBe(file.hash)
      expect([...files.held.keys()]).toEqual([expect.stringMatching(/^[\da-f-]{36}$/)])
    })

    test('that fails is reported, and the transfer goes on later', async () => {
      const files = mapStore()
      const failure = new Error('secret bucket is down')
      let failingCall = 2
      const flaky = (method) => (key, bytes) =>
        --failingCall === 0 ? Promise.reject(failure) : method(key, bytes)
      const server = await start({ files: { ...files, put: flaky(files.put), get: flaky(files.get) } })
      const file = randomFile(PART + 1)
      const device = connect(server)
      await expect(device.upload(file)).rejects.toMatchObject({
        code: 'remoteFailed',
        message: expect.not.stringContaining('secret'),
      })
      await device.upload(file)
      failingCall = 1
      await expect(device.download(file)).rejects.toMatchObject({ code: 'remoteFailed' })
      expect(await device.downloadHash(file)).toBe(file.hash)
      expect(server.errors).toEqual([failure, failure])
    })

    test('that has lost a part never gives half a file', async () => {
      const files = mapStore()
      const server = await start({ files })
      const file = randomFile(PART + 1)
      await connect(server).upload(file)
      files.held.delete([...files.held.keys()][1])
      await expect(connect(server).download(file)).rejects.toThrow()
      expect(server.errors[0].message).toContain('has 0 bytes, and should have 1')
    })

    test('can be added later, and the files in the database stay readable', async () => {
      const before = await start()
      const after = await start({ files: mapStore() }, before.document)
      const [old, recent] = [randomFile(10), randomFile(10)]
      await connect(before).upload(old)
      await connect(after).upload(recent)
      expect(await connect(after).downloadHash(old)).toBe(old.hash)
      await expect(connect(before).download(recent)).rejects.toMatchObject({ code: 'remoteFailed' })
      expect(before.errors[0].message).toContain('that option is missing')
    })
  })

  test('a download that breaks goes on from the last whole part', async () => {
    const server = await start()
    const file = randomFile(2 * PART + 7)
    await connect(server).upload(file)
    async function breakingFetch(url, init) {
      const response = await fetch(url, init)
      const bytes = await response.bytes()
      const pieces = [bytes.subarray(0, PART + 3)]
      const pull = (controller) => {
        if (pieces.length > 0) controller.enqueue(pieces.pop())
        else controller.error(new Error('reset'))
      }
      const body = bytes.length > PART ? new ReadableStream({ pull }, { highWaterMark: 0 }) : bytes
      return new Response(body, response)
    }
    const device = connect(server, 'editor', { fetch: breakingFetch })
    expect(await device.downloadHash(file)).toBe(file.hash)
    expect(device.requests).toEqual(['file 0', 'file 1', 'file 2'])
  })

  test.each([9, 11])('a file of 10 bytes is not taken for one of %i', async (size) => {
    const server = await start()
    const file = randomFile(10)
    await connect(server).upload(file)
    await expect(connect(server).download({ info: { ...file.info, size } })).rejects.toMatchObject({
      code: 'badResponse',
    })
  })
})

test("a captive portal's page is neither a file nor a finished upload", async () => {
  const { url } = await listen((_request, response) =>
    response.setHeader('content-type', 'text/html').end('Log in'),
  )
  const device = connect({ url, document: 'notes' })
  await expect(device.download(randomFile(6))).rejects.toMatchObject({ code: 'badResponse' })
  await expect(device.upload(randomFile(6))).rejects.toMatchObject({ code: 'badResponse' })
})

test.each([
  { files: { put() {} } },
  { files: null },
  { maxBytes: '1' },
  { maxBytes: -1 },
  { fileGraceMs: NaN },
])('the option %o is refused', (option) => {
  expect(() => createSyncHandler({ store: Board, authorize, ...option })).toThrow(
    `\`${Object.keys(option)[0]}\` must be`,
  )
})
