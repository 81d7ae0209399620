import { createHistory } from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { failing, faulty } from '../persist/support/notes.js'
import { BACKENDS } from './backends.js'
import { openTab, setUp } from './devices.js'

describe.each(Object.entries(BACKENDS))('a logged-out tab, with %s', (_, create) => {
  /** Two tabs of one profile. The second hears nothing while `faults.deaf` is set. */
  async function twoTabs() {
    const { join } = await setUp(create())
    const first = await join({ before: (board) => board.add('on the remote') })
    const faults = { deaf: false }
    const left = await join({ storage: faulty(first.storage, faults) })
    const logOut = async () => {
      await first.saved.clear({ force: true })
      await first.saved.dispose()
    }
    return { join, storage: first.storage, left, faults, logOut }
  }

  test.each(['nothing', 'the sign-in', 'the log-out too'])(
    "neither shows the next user's data nor writes as them, having missed %s",
    async (missed) => {
      const { join, storage, left, faults, logOut } = await twoTabs()
      faults.deaf = missed === 'the log-out too'
      await logOut()
      if (!faults.deaf) await expect.poll(() => left.sync.error?.code).toBe('detached')
      faults.deaf = missed !== 'nothing'
      const next = await join({ storage })
      next.board.add('private')
      await next.sync.now()
      expect(await left.saved.export()).not.toContain('private')

      for (const id of ['typed', 'typed later']) {
        left.board.add(id)
        await left.saved.flush()
      }
      expect(left.ids()).toEqual(missed === 'nothing' ? ['typed', 'typed later'] : ['typed later'])
      expect([left.saved.status, left.saved.error?.code]).toEqual(['error', 'detached'])
      expect([left.sync.error?.code, left.sync.pending]).toEqual(['detached', 0])
      await left.saved.clear({ force: true })
      await next.sync.now()
      for (const tab of [next, await join()]) expect(tab.ids()).toEqual(['on the remote', 'private'])
    },
  )

  test('gives way also if the sign-in finds the disk full', async () => {
    const { join, storage, left, logOut } = await twoTabs()
    await logOut()
    await join({ storage: faulty(storage, { replace: failing('QuotaExceededError') }) })
    await expect.poll(() => left.saved.error?.code).toBe('detached')
    expect(left.ids()).toEqual([])
  })

  test('hands on what was edited before the sign-in, and tabs opened since the log-out go on', async () => {
    const { join, storage, left, logOut } = await twoTabs()
    await logOut()
    await expect.poll(() => left.sync.error?.code).toBe('detached')
    left.board.add('in between')
    await left.saved.flush()
    const late = openTab(undefined, { storage: faulty(storage, { deaf: true }) })
    await late.saved.ready
    const next = await Promise.all([join({ storage }), join({ storage })])
    late.board.add('late')
    await late.saved.flush()
    for (const tab of next) await tab.sync.now()
    expect((await join()).ids().sort()).toEqual(['in between', 'late', 'on the remote'])
  })

  test("undo does not bring a guest's steps into the data that the remote has", async () => {
    const { backend, url, join } = await setUp(create())
    await join({ before: (board) => board.add('own') })
    const guest = openTab(undefined, { name: 'guest' })
    const history = createHistory(guest.board)
    guest.board.add('secret')
    await guest.saved.dispose()
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const remoteOf = (own) => backend.remote({ url, ...own })
    // A constructor that gives the guest's store again.
    const store = function () {
      return guest.board
    }
    await openTab(remoteOf, { store }).sync.now()
    warn.mockRestore()
    expect([guest.ids(), history.canUndo]).toEqual([['own'], false])
  })
})
