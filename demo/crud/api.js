// The backend: json-server, in memory, with one rule. It knows nothing of Statekeep.
import jsonServer from 'json-server'

const LONGEST_TITLE = 40

function refuseLongTitles(request, response, next) {
  if (request.body?.title?.length > LONGEST_TITLE) {
    response.status(422).json({ errors: { title: [`A title has at most ${LONGEST_TITLE} characters.`] } })
  } else {
    next()
  }
}

function mount({ middlewares }) {
  const data = {
    projects: [{ id: 1, name: 'Website' }],
    issues: [
      { id: 1, title: 'Fix the pricing table', done: false, projectId: 1 },
      { id: 2, title: 'Renew the certificate', done: true, projectId: 1 },
    ],
  }
  const app = jsonServer.create()
  app.use(jsonServer.bodyParser, refuseLongTitles, jsonServer.router(data))
  middlewares.use('/api', app)
}

/** A Vite plugin that serves `/api/projects` and `/api/issues` beside the app. */
export function api() {
  return { name: 'crud-example-api', configureServer: mount, configurePreviewServer: mount }
}
