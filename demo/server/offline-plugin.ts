import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import type { Plugin } from 'vite'

/** Adds a service worker that keeps the files of this build, so that the app opens with no network. */
export function offline(): Plugin {
  return {
    name: 'demo-offline',
    apply: 'build',
    enforce: 'post',
    generateBundle(_options, bundle) {
      const files = Object.keys(bundle).map((name) => (name === 'index.html' ? '/' : `/${name}`))
      const page = bundle['index.html']
      const version = createHash('sha256')
        .update(files.join())
        .update(page.type === 'asset' ? page.source : '')
        .digest('hex')
      const worker = readFileSync(new URL('../service-worker.js', import.meta.url), 'utf8')
      const source = `const BUILD = ${JSON.stringify({ version, files })}\n${worker}`
      this.emitFile({ type: 'asset', fileName: 'service-worker.js', source })
    },
  }
}
