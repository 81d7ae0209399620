import { describe, expect, test } from 'vitest'
import { Board, board } from '../board.js'
import { DATABASES, set, startServer, useDatabase } from '../support.js'
import { connect, mapStore, PART, randomFile, sendPart, startUpload } from './support.js'

describe.each(DATABASES)('on %s', (kind) => {
  const held = useDatabase(kind)
  const query = async (text, values?) => (await held.database.query(text, values)).rows

  describe.each(['the database', 'a store'])('with the bytes in %s', (place) => {
    /** A document that refers to one uploaded file, alone in the tables. */
    async function start(options = {}) {
      const files = place === 'a store' ? mapStore() : undefined
      const server = await startServer({ store: Board, database: held.database, files, ...options })
      const client = server.client()
      const file = randomFile(100)
      await client.create(board())
      await query('TRUNCATE statekeep_files, statekeep_file_parts')
      const refer = (notes) => client.push([set('notes', notes)])
      await refer({ photos: [file.info] })
      const device = connect(server)
      await device.upload(file)

      /** Lets days pass, with a sweep before and after. */
      async function wait(days) {
        await server.handler.sweepFiles()
        await query(`UPDATE statekeep_files SET idle_since = idle_since - $1 * interval '24 hours'`, [days])
        await server.handler.sweepFiles()
        expect(server.errors).toEqual([])
      }
      async function partCount() {
        const { length } = await query('SELECT FROM statekeep_file_parts')
        if (files) expect(files.held.size).toBe(length)
        return length
      }
      return { server, files, client, file, device, refer, wait, partCount }
    }

    test('a file stays while anything names it, and for 30 days after the last reference went', async () => {
      const { file, device, refer, wait, partCount } = await start()
      await wait(400)
      await refer({ coverId: file.info.id })
      await wait(400)
      await refer({ [file.info.id]: true })
      await wait(400)
      await refer(null)
      await wait(29)
      expect(await device.downloadHash(file)).toBe(file.hash)
      await wait(2)
      expect(await partCount()).toBe(0)
      await expect(device.download(file)).rejects.toMatchObject({
        code: 'notFound',
        message: expect.stringContaining('was deleted'),
      })
    })

    test('a reference that returns within the grace period keeps the file', async () => {
      const { file, device, refer, wait } = await start()
      await refer(null)
      await wait(29)
      await refer(file.info)
      await wait(400)
      expect(await device.downloadHash(file)).toBe(file.hash)
    })

    test.each([
      ['the file, in a log that is compacted at once', (file) => file.info, { compactAfter: 1 }],
      ['its id, which only the log shows', (file) => file.info.id, {}],
    ])(
      'the grace period starts again if between two sweeps a write names %s',
      async (_name, named, options) => {
        const { file, refer, wait, partCount } = await start(options)
        await refer(null)
        await wait(29)
        await refer(named(file))
        for (let round = 0; round < 8; round++) await refer(`round ${round}`)
        await wait(29)
        expect(await partCount()).toBe(1)
        await wait(2)
        expect(await partCount()).toBe(0)
      },
    )

    test('a device that offers a file again starts its grace period again', async () => {
      const { file, device, refer, wait, partCount } = await start()
      await refer(null)
      await wait(29)
      await device.upload(file)
      await wait(29)
      expect(await partCount()).toBe(1)
    })

    test('a deleted file can come back with the same bytes, and with no others', async () => {
      const { server, file, device, refer, wait, partCount } = await start()
      await refer(null)
      await wait(31)
      await refer(file.info)
      const other = connect(server, 'other')
      const forged = randomFile(100, { id: file.info.id })
      await expect(other.upload(forged)).rejects.toMatchObject({ code: 'rejected' })
      await startUpload(server.client('other'), forged)
      await wait(31)
      await expect(other.upload(forged)).rejects.toMatchObject({ code: 'rejected' })
      await expect(device.download(file)).rejects.toMatchObject({ code: 'notFound' })
      await device.upload(file)
      await wait(400)
      expect(await other.downloadHash(file)).toBe(file.hash)
      expect(await partCount()).toBe(1)
    })

    test('an upload is dropped 30 days after its last part, and can start again', async () => {
      const { client, device, wait, partCount } = await start()
      const half = randomFile(2 * PART + 1)
      await startUpload(client, half)
      await sendPart(client, half, 0)
      await wait(29)
      await sendPart(client, half, 1)
      await wait(29)
      expect(await partCount()).toBe(3)
      await wait(2)
      expect(await partCount()).toBe(1)
      await device.upload(half)
      expect(await device.downloadHash(half)).toBe(half.hash)
    })

    test('a file whose reference never comes waits as long, even without a document', async () => {
      const { server, wait, partCount } = await start()
      await connect(server).upload(randomFile(1))
      await connect({ url: server.url, document: '\ufeffnever made' }).upload(
        randomFile(1, { id: '\ufeffa' }),
      )
      await wait(29)
      expect(await partCount()).toBe(3)
      await wait(2)
      expect(await partCount()).toBe(1)
    })

    test('deleting the rows of its files frees the bytes of a document', async () => {
      const { server, wait, partCount } = await start()
      await query('DELETE FROM statekeep_files WHERE document = $1', [server.document])
      await wait(0)
      expect(await partCount()).toBe(0)
    })

    test('a document that cannot be read keeps its files', async () => {
      const { server, refer, wait, partCount } = await start()
      await refer(null)
      await wait(29)
      await query('DELETE FROM statekeep_log WHERE document = $1', [server.document])
      await query(`UPDATE statekeep_files SET idle_since = now() - interval '1 year'`)
      await server.handler.sweepFiles()
      expect(server.errors).toMatchObject([{ message: expect.stringContaining('has a gap') }])
      expect(await partCount()).toBe(1)
    })

    test('a running server sweeps by itself', async () => {
      const { refer, partCount } = await start({ fileGraceMs: 1000 })
      expect(await partCount()).toBe(1)
      await refer(null)
      await expect.poll(partCount).toBe(0)
    })

    if (place !== 'a store') return
    test('a delete that the store fails is tried again, and holds up no other', async () => {
      const { server, files, device, refer, wait, partCount } = await start()
      await device.upload(randomFile(1))
      await refer(null)
      const { delete: remove } = files
      const [stuck] = files.held.keys()
      files.delete = (key) => (key === stuck ? Promise.reject(new Error('locked')) : remove(key))
      await expect(wait(31)).rejects.toThrow('locked')
      expect(await partCount()).toBe(1)
      files.delete = remove
      await server.handler.sweepFiles()
      expect(await partCount()).toBe(0)
    })

    test('bytes from a put that seemed to fail are deleted', async () => {
      const { files, device, partCount } = await start()
      const { put } = files
      files.put = (key, bytes) => put(key, bytes).then(() => Promise.reject(new Error('timed out')))
      await expect(device.upload(randomFile(1))).rejects.toThrow('file store failed')
      const other = await startServer({ store: Board, database: held.database, files })
      await other.handler.sweepFiles()
      expect(await partCount()).toBe(2)
      await query(`UPDATE statekeep_file_parts SET spared_until = spared_until - interval '61 minutes'`)
      await other.handler.sweepFiles()
      expect(await partCount()).toBe(1)
    })
  })
})
