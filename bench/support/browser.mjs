import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { chromium } from 'playwright'
import { chromiumLaunchOptions } from '../../test/support/chromium.js'

/**
 * Bundles a module for production, opens it in Chromium on a new profile on disk, and resolves to what
 * `use(page)` answers. The module's exports are the page's global `fixture`. `plugins` are for esbuild.
 */
export async function inBrowser(module, use, { plugins } = {}) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(module)],
    bundle: true,
    minify: true,
    globalName: 'fixture',
    // Without this, the project's `paths` would lead to src/ and not to the built package.
    tsconfigRaw: {},
    write: false,
    plugins,
  })
  const server = createServer((request, response) => {
    // Isolation gives the page a finer clock.
    response.setHeader('cross-origin-opener-policy', 'same-origin')
    response.setHeader('cross-origin-embedder-policy', 'require-corp')
    const isScript = request.url === '/bundle.js'
    response.setHeader('content-type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`)
    response.end(isScript ? outputFiles[0].text : '<!doctype html><script src="/bundle.js"></script>')
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  const profile = mkdtempSync(join(tmpdir(), 'statekeep-bench-'))
  const options = { ...(await chromiumLaunchOptions()), args: ['--js-flags=--expose-gc'] }
  const context = await chromium.launchPersistentContext(profile, options)
  try {
    const page = await context.newPage()
    page.on('pageerror', console.error)
    await page.goto(`http://127.0.0.1:${server.address().port}/`)
    return await use(page)
  } finally {
    await context.close()
    server.close()
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 })
  }
}
