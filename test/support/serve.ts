import { mkdtempSync, rmSync } from 'node:fs'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createServer, mergeConfig, normalizePath, type InlineConfig, type Plugin } from 'vite'

/** A running server. `url` ends in a slash. */
export interface Served {
  url: string
  close(): Promise<void>
}

const root = fileURLToPath(new URL('../..', import.meta.url))

/** Runs Vite's dev server on a free loopback port, with this project's config unless `config` names another. */
export async function serve(config: InlineConfig = {}): Promise<Served> {
  // Servers that share a cache replace each other's bundled dependencies.
  const cacheDir = mkdtempSync(join(tmpdir(), 'statekeep-vite-'))
  const http = createHttpServer()
  const defaults: InlineConfig = {
    root,
    configFile: join(root, 'vite.config.ts'),
    cacheDir,
    logLevel: 'error',
    server: { middlewareMode: true, ws: { server: http }, watch: { ignored: () => true } },
  }
  const vite = await createServer(mergeConfig(defaults, config))
  http.on('request', vite.middlewares)
  await new Promise<void>((resolve) => http.listen(0, '127.0.0.1', resolve))
  return {
    url: `http://127.0.0.1:${(http.address() as AddressInfo).port}/`,
    async close() {
      await vite.close()
      http.closeAllConnections()
      http.close()
      rmSync(cacheDir, { recursive: true, force: true })
    },
  }
}

/**
 * Serves a page that has a `#root` element and runs one module, whose exports become `globalThis.fixture`.
 * The page has no hot-reload client, so nothing but the test reloads it.
 */
export function serveModule(module: URL, config: InlineConfig = {}): Promise<Served> {
  const file = normalizePath(fileURLToPath(module))
  const html = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Test</title>
    <link rel="icon" href="data:,"><div id="root"></div>
    <script type="module">
      import * as fixture from ${JSON.stringify(`/@fs/${file.replace(/^\//, '')}`)}
      globalThis.fixture = fixture
    </script></html>`
  const page: Plugin = {
    name: 'test-page',
    configureServer({ middlewares }) {
      middlewares.use((request, response, next) => {
        if (request.url!.split('?')[0] === '/') response.setHeader('content-type', 'text/html').end(html)
        else next()
      })
    },
  }
  const own: InlineConfig = { appType: 'custom', plugins: [page], optimizeDeps: { entries: [file] } }
  return serve(mergeConfig(own, config))
}
