import { observable, runInAction } from 'mobx'

interface Row {
  id: number
  title: string
}

/** An API in the page, with `/issues` and `/issues/:id`. It numbers its rows, and refuses an empty title. */
export function createRestApi() {
  const rows = new Map<number, Row>([[1, { id: 1, title: 'Fix the pricing table' }]])
  const writes = observable.array<string>()
  let lastId = 1

  async function handle(request: Request): Promise<Response> {
    const { method } = request
    const { pathname } = new URL(request.url)
    const text = await request.text()
    if (method !== 'GET') runInAction(() => writes.push(`${method} ${pathname} ${text}`))
    if (method === 'GET' && pathname === '/issues') return Response.json([...rows.values()])

    const fields = text ? (JSON.parse(text) as Partial<Row>) : {}
    if (fields.title === '') return Response.json({ errors: { title: ['Give it a title'] } }, { status: 422 })
    if (method === 'POST') lastId++
    const row = method === 'POST' ? { id: lastId, title: '' } : rows.get(Number(pathname.split('/')[2]))
    if (!row) return new Response(null, { status: 404 })
    if (method === 'DELETE') rows.delete(row.id)
    else rows.set(row.id, Object.assign(row, fields))
    return Response.json(row)
  }

  return { handle, writes }
}
