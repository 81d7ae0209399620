import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { retryAfterOf } from '../../src/sync/remotes/retry-after.js'
import { BACKENDS } from './backends.js'
import { isWrite, Line, setUp } from './devices.js'

describe.each(['America/Los_Angeles', 'Asia/Tokyo'])('in %s', (zone) => {
  const formsAt = (time) => [
    `Sun, 06 Nov 1994 ${time} GMT`,
    `Sunday, 06-Nov-94 ${time} GMT`,
    `Sun Nov  6 ${time} 1994`,
  ]

  test.each(formsAt('08:49:42'))('Retry-After: %s is in GMT, as is each form of Date', (retryAfter) => {
    vi.stubEnv('TZ', zone)
    vi.setSystemTime('2026-01-01')
    onTestFinished(() => void vi.useRealTimers().unstubAllEnvs())
    expect(new Date().getTimezoneOffset()).not.toBe(0)
    for (const date of formsAt('08:49:37')) {
      expect(retryAfterOf(new Headers({ date, 'retry-after': retryAfter }))).toBe(5000)
    }
  })
})

test.each([
  ['Thursday, 01-Jan-60 00:00:05 GMT', 5000],
  ['2060-01-01T00:00:05Z', 5000],
  ['Wed Dec 31 23:59:59 2059', undefined],
  ['Thu Foo  1 00:00:05 2060', undefined],
  ['soon', undefined],
])('at the start of 2060, Retry-After: %s is %s ms', (text, ms) => {
  vi.setSystemTime('2060-01-01')
  onTestFinished(() => void vi.useRealTimers())
  expect(retryAfterOf(new Headers({ 'retry-after': text }))).toBe(ms)
})

describe.each(Object.entries(BACKENDS))('%s', (name, createBackend) => {
  /** A device with an edit to send, to a backend that `front` answers for whenever it gives a response. */
  async function editBehind(front, options?) {
    const { backend, url, join } = await setUp(createBackend())
    const tab = await join(options)
    const { handle } = backend
    backend.handle = async (request) => (await front(request, handle)) ?? handle(request)
    tab.board.add('queued')
    async function expectToRecover() {
      expect([tab.ids(), tab.sync.pending, tab.sync.rejected]).toEqual([['queued'], 1, []])
      backend.handle = handle
      await tab.sync.now()
      expect((await join()).ids()).toEqual(['queued'])
    }
    return { tab, url, join, expectToRecover }
  }

  const redirectWrites = (status, path) => (request: Request) => {
    const { pathname, search } = new URL(request.url)
    if (pathname === '/login') return new Response('<h1>Sign in</h1>')
    if (pathname === path || !isWrite(request)) return undefined
    return new Response(null, { status, headers: { location: path + (search || '?token=secret') } })
  }

  test.each([
    ['60', 60_000],
    ['0', undefined],
  ])('keeps an edit that gets 413 with Retry-After: %s', async (seconds, retryAfterMs) => {
    const busy = () => new Response(null, { status: 413, headers: { 'retry-after': seconds } })
    const { tab, expectToRecover } = await editBehind((request) => (isWrite(request) ? busy() : undefined))
    await expect(tab.sync.now()).rejects.toMatchObject({ code: 'remoteFailed', retryAfterMs })
    await expectToRecover()
  })

  // These are the statuses after which fetch sends a GET in place of a PUT, or of a POST.
  const lossy = name === 'restRemote' ? [303] : [301, 302, 303]
  describe.each(lossy)('names the redirect when a %i', (status) => {
    test.each(['/moved', '/login'])('sends a write to %s', async (path) => {
      const { tab, url, expectToRecover } = await editBehind(redirectWrites(status, path))
      const message = expect.stringContaining(`${url}, which redirects to ${new URL(path, url).href}, `)
      await expect(tab.sync.now()).rejects.toMatchObject({ message })
      await expectToRecover()
    })
  })

  test('names a redirect that fetch is told not to follow', async () => {
    const line = new Line((request) => fetch(request, { redirect: 'manual' }))
    const { tab, expectToRecover } = await editBehind(redirectWrites(308, '/moved'), { line })
    await expect(tab.sync.now()).rejects.toThrow('which redirects to /moved, answered 308')
    await expectToRecover()
  })

  test.each([307, 308])('writes through a %i', async (status) => {
    const { tab, join } = await editBehind(redirectWrites(status, '/moved'))
    await tab.sync.now()
    expect([(await join()).ids(), tab.errors]).toEqual([['queued'], []])
  })

  if (name !== 'restRemote') return
  test('takes a 303 that follows a stored write for a success', async () => {
    const { tab, join } = await editBehind(async (request, handle) => {
      if (!isWrite(request)) return undefined
      await handle(request)
      return new Response(null, { status: 303, headers: { location: '/board.json' } })
    })
    await tab.sync.now()
    expect([(await join()).ids(), tab.errors]).toEqual([['queued'], []])
  })
})
