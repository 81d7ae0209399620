import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

const source = (path) => fileURLToPath(new URL(`../../../src/${path}`, import.meta.url))

/**
 * Serves a module as one script, whose exports become `globalThis.fixture`. These tests load
 * hundreds of pages, and a dev server makes a request for every source file of each.
 */
export async function serveBundle(module) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(module)],
    alias: {
      statekeep: source('index.ts'),
      'statekeep/persist': source('persist.ts'),
      'statekeep/react': source('react/index.ts'),
    },
    define: { 'process.env.NODE_ENV': '"development"' },
    globalName: 'fixture',
    target: 'es2022',
    bundle: true,
    write: false,
  })
  const page =
    '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script src="/page.js"></script>'
  const server = createServer((request, response) => {
    const [type, body] = request.url === '/page.js' ? ['javascript', outputFiles[0].text] : ['html', page]
    response.setHeader('content-type', `text/${type}`).end(body)
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close() {
      server.closeAllConnections()
      server.close()
    },
  }
}
