// What the devices of a simulation sync with. A new kind of remote needs only an entry in `BACKENDS`.
import { appOf, migrations, type Edition } from './app.js'

/** A backend in this process, and the remote that reaches it. */
export interface Backend {
  remote(library, fetch): unknown
  handle(url: string, init: RequestInit): Promise<Response> | Response
  /** Deploys the edition with the migration. */
  upgrade?(): Promise<void>
  close?(): Promise<void>
}

/** No request leaves the process: each device has a `fetch` of its own. */
const URL_OF_BACKEND = 'http://127.0.0.1/board'

function restBackend(): Backend {
  let document: string | undefined
  let revision = 0
  return {
    remote: (library, fetch) => library.restRemote({ url: URL_OF_BACKEND, fetch, pollMs: 0 }),
    handle(_url, { method, headers, body }) {
      const etag = document === undefined ? null : `"${revision}"`
      if (method === 'GET') {
        return etag ? new Response(document, { headers: { etag } }) : new Response(null, { status: 404 })
      }
      if (new Headers(headers).get('if-match') !== etag) return new Response(null, { status: 412 })
      if (JSON.parse(body).data.forbidden) return Response.json({ message: 'is forbidden' }, { status: 422 })
      document = body
      revision++
      return new Response(null, { status: 204 })
    },
  }
}

function syncServer({ library, database, onError }): Backend {
  const start = (edition: Edition) => {
    const { Board, version } = appOf(library, edition)
    return library.createSyncHandler({
      store: Board,
      version,
      migrations: version > 1 ? migrations : undefined,
      database,
      validate: true,
      // A device that has been away for a few steps gets a snapshot in place of the log.
      compactAfter: 1000,
      authorize: () => ({ operator: { id: 'member' }, canWrite: true }),
      onError,
    })
  }
  let handler = start('wider')
  return {
    remote: (clientLibrary, fetch) => clientLibrary.syncRemote({ url: URL_OF_BACKEND, fetch }),
    handle: (url, init) => handler(new Request(url, init)),
    async upgrade() {
      await handler.close()
      handler = start('migrated')
    },
    close: () => handler.close(),
  }
}

/** Each makes an empty backend. With `tabs` there is none, and one device has all the tabs. */
export const BACKENDS = { tabs: () => undefined, restRemote: restBackend, syncRemote: syncServer }
