import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'

/**
 * Serves `GET /tasks` and `PATCH /tasks/:id`, and counts the requests. It sends no ETag, so every list is
 * sent whole. The list is encoded ahead, so that the times are the client's.
 */
export async function startApi(rows) {
  const encode = () => Buffer.from(JSON.stringify(rows))
  let list = encode()

  function update(id, fields) {
    const row = rows.find((each) => each.id === id)
    Object.assign(row, fields)
    list = encode()
    return row
  }

  const server = createServer(async (request, response) => {
    api.requests++
    response.setHeader('content-type', 'application/json')
    if (request.method === 'GET') response.end(list)
    else response.end(JSON.stringify(update(request.url.split('/')[2], await json(request))))
  })
  server.keepAliveTimeout = 600_000
  await once(server.listen(0, '127.0.0.1'), 'listening')

  const url = `http://127.0.0.1:${server.address().port}`
  const api = { url, rows, requests: 0, update, close: () => server.close() }
  return api
}
