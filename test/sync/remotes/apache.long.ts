// Runs restRemote against a server that we did not write: npm run test:apache
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { restRemote } from 'statekeep/persist'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { openTab, pause, syncAll } from '../devices.js'

const APACHE = '/usr/sbin/apache2'
const MODULES = ['mpm_event', 'authz_core', 'dav', 'dav_fs', 'deflate']

let folder: string
let origin: string
let apache: ReturnType<typeof spawn> | undefined

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

beforeAll(async () => {
  if (!existsSync(APACHE)) {
    throw new Error(
      `This check needs Debian's Apache, and ${APACHE} is missing. Run: apt-get install apache2`,
    )
  }
  folder = mkdtempSync(join(tmpdir(), 'statekeep-apache-'))
  chmodSync(folder, 0o755)
  for (const name of ['files', 'locks']) {
    mkdirSync(join(folder, name))
    // Started by root, Apache works as another user.
    chmodSync(join(folder, name), 0o777)
  }
  const address = `127.0.0.1:${await freePort()}`
  origin = `http://${address}`
  const config = `
    ${MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')}
    ${process.getuid?.() === 0 ? 'User www-data\nGroup www-data' : ''}
    ServerName localhost
    Listen ${address}
    DefaultRuntimeDir ${folder}
    PidFile ${folder}/pid
    ErrorLog ${folder}/errors.log
    DocumentRoot ${folder}/files
    DavLockDB ${folder}/locks/db
    <Directory ${folder}/files>
      Dav On
      Require all granted
    </Directory>
    <Files gzip-*>
      SetOutputFilter DEFLATE
    </Files>`
  writeFileSync(join(folder, 'httpd.conf'), config)
  // Apache signals its whole process group when it stops, so it gets one of its own.
  const args = ['-d', folder, '-f', 'httpd.conf', '-DFOREGROUND']
  apache = spawn(APACHE, args, { stdio: 'inherit', detached: true })
  await vi.waitFor(() => fetch(origin), { timeout: 20_000 })
})

afterAll(async () => {
  if (apache?.exitCode === null && apache.kill()) await once(apache, 'exit')
  if (folder) rmSync(folder, { recursive: true, force: true })
})

async function device(file: string, options = {}) {
  const tab = openTab((own) => restRemote({ url: `${origin}/${file}`, pollMs: 300, ...own }), options)
  await tab.sync.now()
  return tab
}

test('devices share a file, edit offline, and follow each other', async () => {
  const a = await device('shared.json', { before: (board) => board.add('first') })
  const b = await device('shared.json')
  b.line.offline = true
  b.board.rename('first', 'renamed')
  a.board.add('second')
  await a.sync.now()
  b.line.offline = false
  await expect.poll(() => a.board.tasks.get('first').title, { timeout: 60_000 }).toBe('renamed')
  await b.sync.now()
  expect([b.ids(), b.snapshot()]).toEqual([['first', 'second'], a.snapshot()])
  expect(JSON.parse(readFileSync(join(folder, 'files/shared.json'), 'utf8')).data).toEqual(a.snapshot())
  expect([a.errors, b.errors]).toEqual([[], []])
})

test('a write whose answer is lost applies once', async () => {
  const [a, b] = [await device('lost.json'), await device('lost.json')]
  const lost = a.line.loseNextAnswer()
  a.board.add('once')
  await lost
  await b.sync.now()
  b.board.tasks.delete('once')
  await b.sync.now()
  a.line.offline = false
  await syncAll(a, b)
  expect([a.ids(), b.ids()]).toEqual([[], []])
})

test('four devices that write at the same moment lose nothing', async () => {
  const devices = await Promise.all([0, 1, 2, 3].map(() => device('race.json')))
  for (let round = 0; round < 15; round++) {
    devices.forEach((each, number) => each.board.tags.push(`${number}.${round}`))
    await Promise.all(devices.map((each) => each.sync.now()))
  }
  await syncAll(...devices)
  for (const each of devices)
    expect([each.board.tags.length, new Set(each.board.tags).size]).toEqual([60, 60])
})

test('a write that a slow upload wipes out is made good', async () => {
  const [slow, fast] = [await device('slow.json'), await device('slow.json')]
  let finish
  slow.line.intercept = async (request, pass) => {
    if (request.method !== 'PUT' || finish) return pass()
    const bytes = new Uint8Array(await request.arrayBuffer())
    const body = new ReadableStream({
      start(stream) {
        stream.enqueue(bytes.subarray(0, 10))
        finish = () => (stream.enqueue(bytes.subarray(10)), stream.close())
      },
    })
    return fetch(request.url, { method: 'PUT', headers: request.headers, body, duplex: 'half' })
  }
  slow.board.add('slow')
  await expect.poll(() => finish, { timeout: 30_000 }).toBeDefined()
  await pause(500)
  fast.board.add('fast')
  await fast.sync.now()
  finish()
  await syncAll(slow, fast)
  expect([new Set(slow.ids()), fast.snapshot()]).toEqual([new Set(['fast', 'slow']), slow.snapshot()])
})

test("mod_deflate's altered ETag gets a clear error", async () => {
  const a = await device('gzip-board.json', { before: (board) => (board.notes = 'n'.repeat(5000)) })
  a.board.add('queued')
  await expect(a.sync.now()).rejects.toMatchObject({ code: 'noEtag' })
  expect(a.sync.pending).toBe(1)
})
