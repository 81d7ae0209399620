import { expect, test } from 'vitest'
import { serverBackend } from '../backends.js'
import { V2 } from '../board.js'
import { isStream, isWrite, Line, pause, setUp, syncAll } from '../devices.js'

const actionOf = (request: Request) => new URL(request.url).searchParams.get('action')
const as = (role: string) => ({ remote: { headers: { authorization: role } } })
const byRole = {
  authorize(request: Request) {
    const id = request.headers.get('authorization')
    return id ? { operator: { id }, canWrite: id !== 'viewer' } : null
  },
}

/** Collects the text of a line's answers. */
function listenIn(line: Line): string[] {
  const answers: string[] = []
  line.intercept = async (request, pass) => {
    const response = await pass()
    if (!isStream(request)) answers.push(await response.clone().text())
    return response
  }
  return answers
}

test('an edit in a large document is one small request, and another device sees it live', async () => {
  const { join } = await setUp(serverBackend())
  const tasks = Array.from({ length: 5000 }, (_item, index) => ({ id: `t${index}` }))
  const a = await join({ before: (board) => board.tasks.addAll(tasks) })
  const b = await join()
  const answers = [listenIn(a.line), listenIn(b.line)]
  a.line.requests = []
  a.board.rename('t2500', 'edited')
  await expect.poll(() => b.board.tasks.get('t2500').title, { timeout: 15_000 }).toBe('edited')
  await expect.poll(() => a.sync.status).toBe('synced')
  expect(a.line.requests.map(actionOf)).toEqual(['push'])
  expect((await a.line.requests[0].text()).length).toBeLessThan(300)
  for (const answer of answers.flat()) expect(answer.length).toBeLessThan(400)
})

test('events that arrive after the answers they tell of cause no pull', async () => {
  const { join } = await setUp(serverBackend())
  const line = new Line()
  let isOpen = false
  let release
  const held = new Promise((resolve) => (release = resolve))
  line.intercept = async (request, pass) => {
    const response = await pass()
    if (!isStream(request)) return response
    isOpen = true
    await held
    return response
  }
  const a = await join({ line })
  await expect.poll(() => isOpen).toBe(true)
  line.requests = []
  for (const id of ['first', 'second']) {
    a.board.add(id)
    await expect.poll(() => [line.requests.length > 0, a.sync.status]).toEqual([true, 'synced'])
    expect(line.requests.splice(0).map(actionOf)).toEqual(['push'])
  }
  release()
  await pause(100)
  expect(line.requests.map(actionOf)).toEqual([])

  const b = await join()
  b.board.add('news')
  await expect.poll(a.ids).toEqual(['first', 'second', 'news'])
})

test('a client whose cursor was compacted away catches up and keeps its pending edits', async () => {
  const { join } = await setUp(serverBackend({ compactAfter: 500 }))
  const a = await join({ before: (board) => board.steps.push({ text: 'step' }) })
  const b = await join()
  const [step] = a.board.steps
  const lost = a.line.loseNextAnswer()
  a.board.add('once')
  await lost
  step.text = 'pending'
  await b.sync.now()
  b.board.tasks.delete('once')
  b.board.steps.unshift({ text: 'new' })
  for (let round = 0; round < 40; round++) {
    b.board.notes = `${round} `.repeat(100)
    await b.sync.now()
  }
  const answers = listenIn(a.line)
  a.line.offline = false
  await syncAll(a, b)
  expect(JSON.parse(answers[0]).kind).toBe('snapshot')
  expect(b.snapshot()).toMatchObject({ tasks: [], steps: [{ text: 'new' }, { text: 'pending' }] })
  expect(a.snapshot()).toEqual(b.snapshot())
  expect(a.board.steps[1]).toBe(step)
})

test('a paged download that breaks off shows nothing of it, and starts again', async () => {
  const { open, join } = await setUp(serverBackend())
  await join({ before: (board) => ((board.name = 'large'), (board.notes = 'n'.repeat(900_000))) })
  const line = new Line()
  line.intercept = (request, pass) =>
    request.url.includes('part=2') ? Promise.reject(new TypeError()) : pass()
  const b = open({ line })
  await expect(b.sync.now()).rejects.toMatchObject({ code: 'offline' })
  expect(b.board.name).toBe('')
  line.intercept = undefined
  await b.sync.now()
  expect([b.board.name, b.board.notes.length]).toEqual(['large', 900_000])
})

test('the event stream is opened again after the server restarts', async () => {
  const { backend, join } = await setUp(serverBackend())
  const [a, b] = [await join(), await join()]
  await backend.upgrade({})
  a.board.add('after')
  await expect.poll(b.ids, { timeout: 20_000 }).toEqual(['after'])
})

test('devices still follow each other where event streams are blocked', async () => {
  const { join } = await setUp(serverBackend())
  const line = new Line()
  line.intercept = (request, pass) => (isStream(request) ? new Response('', { status: 502 }) : pass())
  const [a, b] = [await join(), await join({ line })]
  a.board.add('polled')
  await expect.poll(b.ids).toEqual(['polled'])
  expect([b.sync.status, b.errors]).toEqual(['synced', []])
})

test('a viewer waits for the document, has its edits rolled back, and goes on reading', async () => {
  const { open, join } = await setUp(serverBackend(byRole))
  const viewer = open({ ...as('viewer'), before: (board) => board.add('sample') })
  await expect(viewer.sync.now()).rejects.toMatchObject({ code: 'readOnly' })
  const editor = await join({ ...as('editor'), before: (board) => board.add('shared') })
  await expect.poll(viewer.ids).toEqual(['shared'])
  viewer.board.name = 'small'
  viewer.board.notes = 'large'.repeat(100_000)
  await viewer.sync.now()
  expect([viewer.board.name, viewer.board.notes, viewer.sync.rejected.length]).toEqual(['', '', 2])
  editor.board.add('later')
  await expect.poll(viewer.ids).toEqual(['shared', 'later'])
})

test("a refused reader gets nothing, and one user's queue is not sent as another's", async () => {
  const { open, join } = await setUp(serverBackend(byRole))
  const first = await join({ ...as('editor'), before: (board) => board.add('private') })
  const stranger = open()
  await expect(stranger.sync.now()).rejects.toMatchObject({ code: 'unauthorized' })
  expect(stranger.ids()).toEqual([])

  first.line.offline = true
  first.board.add('queued')
  await first.saved.dispose()
  const second = open({ ...as('admin'), storage: first.storage })
  await expect(second.sync.now()).rejects.toMatchObject({
    code: 'unauthorized',
    message: expect.stringContaining('another user'),
  })
  expect([second.sync.pending, second.line.requests.some(isWrite)]).toEqual([1, false])
})

test('a client that is newer than the server keeps its queue until the server follows', async () => {
  const { backend, open, join } = await setUp(serverBackend())
  await join({ before: (board) => (board.name = 'old') })
  const early = open(V2)
  early.board.notes = 'queued'
  await expect(early.sync.now()).rejects.toMatchObject({ code: 'remoteFailed' })
  await backend.upgrade(V2)
  await early.sync.now()
  expect((await join(V2)).snapshot()).toMatchObject({ heading: 'old', notes: 'queued' })
})

test('a change set that can never fit is rejected without being sent', async () => {
  const { join } = await setUp(serverBackend())
  const a = await join()
  a.line.requests = []
  a.board.notes = 'n'.repeat(68_000_000)
  a.board.add('behind')
  await a.sync.now()
  expect([a.board.notes.length, a.sync.rejected.length, (await join()).ids()]).toEqual([0, 1, ['behind']])
  expect(a.line.requests.map(actionOf)).not.toContain('part')
})

test("a proxy's 413 splits the push, and rejects only what cannot pass alone", async () => {
  const { join } = await setUp(serverBackend())
  const a = await join()
  a.line.intercept = async (request, pass) =>
    (await request.text()).length > 1000 ? new Response('Too large', { status: 413 }) : pass()
  a.board.notes = 'n'.repeat(2000)
  for (let index = 0; index < 30; index++) a.board.add(`t${index}`)
  await a.sync.now()
  expect([(await join()).ids().length, a.board.notes, a.sync.rejected.length]).toEqual([30, '', 1])
})

test("the URL keeps its own query, and the document's name stays text", async () => {
  const { url, join } = await setUp(serverBackend())
  const options = { name: 'a&action=push/é #', remote: { url: `${url}?team=web#top` } }
  const a = await join({ ...options, before: (board) => board.add('named') })
  expect(new URL(a.line.requests[0].url).searchParams.get('team')).toBe('web')
  expect([(await join(options)).ids(), (await join()).ids()]).toEqual([['named'], []])
})
