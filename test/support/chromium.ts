import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** Launch options for `CHROME_PATH`, else a browser on PATH, else the one packaged for Linux x64. */
export async function chromiumLaunchOptions() {
  const names = ['google-chrome', 'chromium', 'chromium-browser']
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
  const installed = process.env.CHROME_PATH ?? onPath.find((path) => existsSync(path))
  if (installed) return { executablePath: installed }
  // The package unpacks its shared libraries, and sets LD_LIBRARY_PATH, only for this runtime.
  process.env.AWS_LAMBDA_JS_RUNTIME ??= 'nodejs20.x'
  const { default: packaged } = await import('@sparticuz/chromium')
  return { executablePath: await packaged.executablePath() }
}
