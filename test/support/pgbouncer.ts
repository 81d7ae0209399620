import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { freePort } from './postgres.js'

const NOBODY = 65534

function findPgBouncer(): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  const found = folders.map((folder) => join(folder, 'pgbouncer')).find((file) => existsSync(file))
  if (found) return found
  throw new Error('This check needs PgBouncer, on PATH or in /usr/sbin. Run: apt-get install pgbouncer')
}

/** Starts PgBouncer in transaction mode, on loopback and in front of one database. It gives the pooled URL. */
export async function startPgBouncer(databaseUrl: string) {
  const program = findPgBouncer()
  const url = new URL(databaseUrl)
  const folder = await mkdtemp(join(tmpdir(), 'statekeep-pgbouncer-'))
  await chmod(folder, 0o755)
  const port = await freePort()
  // With few connections that are used in turn, a client's transactions land on different ones.
  const settings = [
    '[databases]',
    `* = host=${url.hostname} port=${url.port} user=${url.username}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    'default_pool_size = 2',
    'server_round_robin = 1',
  ]
  await writeFile(join(folder, 'pgbouncer.ini'), settings.join('\n'), { mode: 0o644 })
  // PgBouncer refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined
  const child = spawn(program, ['pgbouncer.ini'], {
    ...user,
    cwd: folder,
    stdio: ['ignore', 'ignore', 'pipe'],
  })
  const exited = once(child, 'exit')
  let log = ''
  await new Promise<void>((resolve, reject) => {
    child.stderr.on('data', (chunk) => {
      log += chunk
      if (log.includes('process up')) resolve()
    })
    exited.then(() => reject(new Error(`PgBouncer did not start:\n${log}`)), reject)
  })
  url.port = String(port)
  return {
    url: url.href,
    async stop() {
      child.kill('SIGQUIT')
      await exited
      await rm(folder, { recursive: true })
    },
  }
}
