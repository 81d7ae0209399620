import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, realpathSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export const repository = join(import.meta.dirname, '../..')

/** A user's environment: nothing of the `npm run` and the Vitest that started this one. */
export const environment = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local)|VITEST|NODE_ENV$|MODE$|TEST$)/.test(name),
    ),
  ),
  NEXT_TELEMETRY_DISABLED: '1',
  NO_COLOR: '1',
}

/** Runs a shell command, and gives its exit code and output. */
export async function attempt(command: string, cwd: string): Promise<{ code: number; output: string }> {
  const child = spawn(command, { cwd, env: environment, shell: true, stdio: ['ignore', 'pipe', 'pipe'] })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  const [code] = await once(child, 'close')
  return { code, output }
}

/** Runs a shell command that must succeed, and gives its output. */
export async function run(command: string, cwd: string): Promise<string> {
  const { code, output } = await attempt(command, cwd)
  if (code !== 0) throw new Error(`${command} failed in ${cwd}:\n${output}`)
  return output
}

/** Makes an empty folder outside the checkout, with the package's tarball in it. */
export async function createWorkspace(): Promise<{ folder: string; tarball: string }> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'statekeep-user-')))
  await run(`npm pack --pack-destination "${folder}"`, repository)
  return { folder, tarball: join(folder, readdirSync(folder)[0]) }
}
