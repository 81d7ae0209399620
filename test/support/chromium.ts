import { existsSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'

/** Launch options for `CHROME_PATH`, else a browser on PATH, else the one packaged for Linux x64. */
export async function chromiumLaunchOptions() {
  const names = ['google-chrome', 'chromium', 'chromium-browser']
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)))
  const installed = process.env.CHROME_PATH ?? onPath.find((path) => existsSync(path))
  if (installed) return { executablePath: installed }
  const { default: packaged, inflate } = await import('@sparticuz/chromium')
  const executablePath = await packaged.executablePath()
  await inflate(join(import.meta.dirname, '../../node_modules/@sparticuz/chromium/bin/al2023.tar.br'))
  return { executablePath, env: { ...process.env, LD_LIBRARY_PATH: join(dirname(executablePath), 'al2023/lib') } }
}
