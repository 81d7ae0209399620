import { fileURLToPath } from 'node:url'
import { runnerImport, type InlineConfig, type Plugin, type PreviewServer, type ViteDevServer } from 'vite'

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url))

/** Serves `/sync` beside the app. `compile` is the Vite config that the server's own code needs. */
export function syncServer(compile: InlineConfig): Plugin {
  let close: (() => Promise<void>) | undefined
  async function mount({ middlewares }: ViteDevServer | PreviewServer) {
    const { module } = await runnerImport<typeof import('./sync-server.js')>(here('sync-server.ts'), compile)
    const server = await module.startSyncServer(here('../.data'))
    middlewares.use('/sync', server.listener)
    close = () => server.close()
  }
  return {
    name: 'demo-sync-server',
    configureServer: mount,
    configurePreviewServer(server) {
      server.httpServer.once('close', () => void close?.())
      return mount(server)
    },
    closeBundle: () => close?.(),
  }
}
