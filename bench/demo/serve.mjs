import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, preview } from 'vite'
import { startPostgres } from '../../test/support/postgres.js'

/** Builds the demo into a temporary folder, and serves it with its sync server on a new database. */
export async function serveDemo() {
  const outDir = mkdtempSync(join(tmpdir(), 'statekeep-demo-'))
  const config = {
    root: fileURLToPath(new URL('../../demo', import.meta.url)),
    logLevel: 'error',
    build: { outDir, emptyOutDir: true },
    preview: { port: 0 },
  }
  await build(config)
  const postgres = await startPostgres()
  process.env.DATABASE_URL = await postgres.createDatabase()
  const server = await preview(config)
  return {
    url: server.resolvedUrls.local[0],
    async stop() {
      await server.close()
      await postgres.stop()
      rmSync(outDir, { recursive: true })
    },
  }
}
