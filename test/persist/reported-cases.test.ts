/* oxlint-disable typescript/unbound-method -- IndexedDB's methods are wrapped, and called with their own `this` */
// What users of other libraries report, each on real IndexedDB in Chromium.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { launchProfile } from '../support/browser.js'
import { deafen, dump, look, shows, useProfiles } from './support/pages.js'

const newProfile = useProfiles()

async function profileOnDisk() {
  const folder = mkdtempSync(join(tmpdir(), 'statekeep-profile-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  return newProfile(await launchProfile(folder))
}

test('a setting changed before loading ends does not wipe the stored list', async () => {
  const { store, blank, tab } = await newProfile()
  await store('a')
  const page = await blank()
  await page.evaluate(() => (fixture.start(), (app.theme = 'dark'), saved.flush()))
  for (const each of [page, await tab()])
    expect(await look(each)).toMatchObject({ theme: 'dark', notes: ['a'] })
})

describe('defaults are not saved over real data', () => {
  test('when loading fails', async () => {
    const { store, blank } = await newProfile()
    await store('a')
    const page = await blank()
    const before = await dump(page)
    const codes = await page.evaluate(async () => {
      const { getAllKeys } = IDBObjectStore.prototype
      IDBObjectStore.prototype.getAllKeys = () => {
        throw new DOMException('Internal error', 'UnknownError')
      }
      const failure = await fixture.start().catch((error) => error.code)
      IDBObjectStore.prototype.getAllKeys = getAllKeys
      app.add('b')
      return [failure, await saved.flush().catch((error) => error.code)]
    })
    expect([codes, await dump(page)]).toEqual([['storage', 'storage'], before])
  })

  test('when loading hangs', async () => {
    const { store, blank } = await newProfile()
    await store('a')
    const page = await blank()
    const before = await dump(page)
    await page.evaluate(() => {
      indexedDB.open = () => Object.setPrototypeOf(new EventTarget(), IDBOpenDBRequest.prototype)
      void fixture.start()
      app.add('b')
    })
    expect(await dump(page)).toEqual(before)
    expect((await look(page)).status).toBe('loading')
    await page.reload()
    expect(await dump(page)).toEqual(before)
  })
})

describe('the last keystrokes are there', () => {
  test('after a reload or a navigation', async () => {
    const page = await (await profileOnDisk()).tab()
    for (let round = 1; round <= 12; round++) {
      const loaded = page.waitForEvent('load')
      await page.evaluate((round) => {
        for (let key = 1; key <= round; key++) app.theme = `${round}.${key}`
        if (round % 2) location.reload()
        else location.href = `/?${round}`
      }, round)
      await loaded
      await page.evaluate(() => fixture.start())
      expect((await look(page)).theme).toBe(`${round}.${round}`)
    }
  })

  test('after a large paste and a reload, also while the log is being compacted', async () => {
    const page = await (await profileOnDisk()).tab()
    for (let round = 1; round <= 8; round++) {
      const loaded = page.waitForEvent('load')
      await page
        .evaluate(async (round) => {
          app.add(fixture.noise(500_000))
          if (round % 2) await saved.flush()
          app.theme = round
          location.reload()
        }, round)
        .catch((error) => expect(error.message).toMatch(/navigation/))
      await loaded
      await page.evaluate(() => fixture.start())
      expect(await page.evaluate(() => [app.notes.length, app.theme])).toEqual([round, round])
    }
  })

  test('after a reload while another tab holds the log', async () => {
    const { tab, blank } = await profileOnDisk()
    const [page, holder] = [await tab(), await blank()]
    await holder.evaluate(
      () =>
        new Promise((resolve) => {
          globalThis.released = fixture.inStore('log', function hold(log) {
            const request = log.count()
            request.addEventListener('success', () => (resolve(), globalThis.isFree || hold(log)))
            return request
          })
        }),
    )
    await Promise.all([page.waitForEvent('load'), page.evaluate(() => (app.add('a'), location.reload()))])
    await holder.evaluate(() => ((globalThis.isFree = true), released))
    await page.evaluate(() => fixture.start())
    expect(await page.evaluate(() => [fixture.look().notes, localStorage.length])).toEqual([['a'], 0])
  })

  test('after the tab is closed', async () => {
    const { tab } = await profileOnDisk()
    const watcher = await tab()
    for (let round = 1; round <= 4; round++) {
      const page = await tab()
      await page.evaluate(() =>
        addEventListener('keydown', ({ key }) => (app.theme = `${app.theme ?? ''}${key}`)),
      )
      await page.keyboard.type('abc')
      await page.close()
      await shows(watcher, { theme: 'abc'.repeat(round) })
    }
  })
})

describe('a full disk', () => {
  async function fullDisk() {
    const { context, origin, blank, tab } = await profileOnDisk()
    const page = await blank()
    const session = await context.newCDPSession(page)
    const setQuota = (quotaSize) => session.send('Storage.overrideQuotaForOrigin', { origin, quotaSize })
    await setQuota(800_000)
    await page.evaluate(async () => {
      await fixture.start()
      app.add(`secret ${fixture.noise(90_000)}`)
      app.add(fixture.noise(90_000))
      await saved.flush()
      app.add(fixture.noise(1_000_000))
    })
    await expect.poll(() => page.evaluate(() => saved.error?.code)).toBe('quota')
    return { page, tab, setQuota }
  }

  test('is named as the cause, and saving resumes when there is room', async () => {
    const { page, tab, setQuota } = await fullDisk()
    const error = await page.evaluate(() => {
      app.theme = 'dark'
      return saved.flush().catch(({ message, cause }) => [saved.status, message, cause.name])
    })
    expect(error).toEqual(['error', expect.stringContaining('storage is full'), 'QuotaExceededError'])
    await setQuota(undefined)
    await expect.poll(() => page.evaluate(() => saved.status)).toBe('saved')
    expect(await (await tab()).evaluate(() => [app.notes.length, app.theme])).toEqual([3, 'dark'])
  })

  test('does not stop a log-out', async () => {
    const { page, setQuota } = await fullDisk()
    await setQuota(100_000)
    await page.evaluate(() => saved.clear())
    expect((await look(page)).notes).toEqual([])
    expect(JSON.stringify(await dump(page))).not.toContain('secret')
  })
})

describe('a connection that is closed under the app reopens', () => {
  test('after close()', async () => {
    const { tab } = await newProfile()
    const page = await tab()
    await page.evaluate(() => (fixture.connections[0].close(), app.add('a')))
    await shows(page, { status: 'saved' })
    expect(await page.evaluate(() => fixture.errors.map(({ code }) => code))).toEqual(['connection'])
    expect((await look(await tab())).notes).toEqual(['a'])
  })

  test("after the site's data is cleared, and the next edit stores everything again", async () => {
    const { context, origin, store, tab } = await newProfile()
    await store('a')
    const page = await tab()
    const session = await context.newCDPSession(page)
    await session.send('Storage.clearDataForOrigin', { origin, storageTypes: 'indexeddb' })
    await page.evaluate(() => app.add('b'))
    await shows(page, { status: 'saved' })
    expect((await look(await tab())).notes).toEqual(['a', 'b'])
  })

  test('after the database is deleted, which no tab blocks', async () => {
    const { tab } = await newProfile()
    const [one, two] = [await tab(), await tab()]
    await one.evaluate(() => (app.add('a'), saved.flush()))
    await shows(two, { notes: ['a'] })
    await one.evaluate(
      () => new Promise((resolve) => (indexedDB.deleteDatabase('statekeep:notes').onsuccess = resolve)),
    )
    await Promise.all([one.evaluate(() => app.add('b')), two.evaluate(() => (app.theme = 'dark'))])
    for (const page of [one, two]) await shows(page, { status: 'saved', theme: 'dark', notes: ['a', 'b'] })
    await shows(await tab(), { theme: 'dark', notes: ['a', 'b'] })
  })
})

test('an aborted transaction is reported and written again', async () => {
  const { tab } = await newProfile()
  const page = await tab()
  await page.evaluate(() => {
    const { commit } = IDBTransaction.prototype
    IDBTransaction.prototype.commit = function () {
      IDBTransaction.prototype.commit = commit
      this.abort()
    }
    app.add('a')
    app.add('b')
  })
  await shows(page, { status: 'saved' })
  expect(await page.evaluate(() => fixture.errors.map(({ code }) => code))).toEqual(['aborted'])
  expect((await look(await tab())).notes).toEqual(['a', 'b'])
})

describe('a tab left open overnight', () => {
  async function overnight() {
    const { context, store, blank, tab } = await newProfile()
    await context.addInitScript(() => delete Navigator.prototype.locks)
    await store('a')
    const stale = await blank()
    await deafen(stale)
    await stale.evaluate(() => fixture.start())
    const busy = await tab()
    const { header } = await dump(busy)
    await busy.evaluate(() => (app.add('b'), (app.theme = 'x'.repeat(200_000)), (app.theme = 'dark')))
    await expect.poll(async () => (await dump(busy)).header).not.toEqual(header)
    expect((await look(stale)).notes).toEqual(['a'])
    return { stale, busy, tab }
  }

  test('does not write its stale state back, with no Web Locks too', async () => {
    const { stale, busy, tab } = await overnight()
    await stale.evaluate(() => ((app.notes[0].text = 'A'), saved.flush()))
    for (const page of [stale, busy, await tab()]) await shows(page, { theme: 'dark', notes: ['A', 'b'] })
  })

  test('catches up when it wakes', async () => {
    const { stale } = await overnight()
    await stale.evaluate(() => document.dispatchEvent(new Event('resume')))
    await shows(stale, { theme: 'dark', notes: ['a', 'b'] })
  })
})

test('a tab that freezes in the middle of a read blocks nobody', async () => {
  const { context, tab } = await newProfile()
  const [frozen, other] = [await tab(), await tab()]
  const session = await context.newCDPSession(frozen)
  await session.send('Debugger.enable')
  const paused = new Promise((resolve) => session.once('Debugger.paused', resolve))
  await frozen.evaluate(() => {
    const { getAll } = IDBObjectStore.prototype
    IDBObjectStore.prototype.getAll = function (...args) {
      IDBObjectStore.prototype.getAll = getAll
      queueMicrotask(() => {
        // oxlint-disable-next-line no-debugger -- this is the freeze
        debugger
      })
      return getAll.apply(this, args)
    }
    setTimeout(() => document.dispatchEvent(new Event('resume')), 100)
  })
  await paused
  await other.evaluate(() => app.add('a'))
  await shows(other, { status: 'saved' })
  await session.send('Debugger.resume')
  await shows(frozen, { notes: ['a'] })
})

test('an old tab blocks no upgrade, hands over its edits and becomes outdated', async () => {
  const { store, blank, tab } = await newProfile()
  await store('a')
  const [awake, frozen] = [await tab(), await blank()]
  await deafen(frozen)
  await frozen.evaluate(() => fixture.start())
  const current = await tab('second')
  await shows(awake, { status: 'outdated', code: 'outdated' })
  await frozen.evaluate(() => app.add('b'))
  await shows(frozen, { status: 'outdated' })
  await shows(current, { notes: ['A', 'B'] })

  const before = await dump(current)
  for (const page of [awake, frozen]) await page.evaluate(() => (app.add('c'), saved.flush().catch(() => {})))
  expect(await dump(current)).toEqual(before)
})

describe('a migration', () => {
  test('that throws gives a clear rejection, leaves the data whole, and export works', async () => {
    const { store, blank, tab } = await newProfile()
    await store('a')
    const page = await blank()
    const before = await dump(page)
    // Nobody awaits `ready` here, and that is no unhandled rejection.
    await page.evaluate(() => void fixture.start('broken'))
    await shows(page, { status: 'error', code: 'migration' })
    expect(await page.evaluate(() => saved.ready.catch(String))).toMatch(/PersistError: .*version 2 failed/)
    expect(JSON.parse(await page.evaluate(() => saved.export()))).toMatchObject({
      version: 1,
      data: { notes: [{ text: 'a' }] },
    })
    expect(await dump(page)).toEqual(before)
    expect((await look(await tab('second'))).notes).toEqual(['A'])
  })

  test('that is interrupted leaves the old data whole, and runs again', async () => {
    const { store, blank, tab } = await newProfile()
    await store('a')
    const page = await blank()
    const code = await page.evaluate(() => {
      const { put } = IDBObjectStore.prototype
      IDBObjectStore.prototype.put = function (...args) {
        const request = put.apply(this, args)
        if (this.name === 'header') request.onsuccess = () => this.transaction.abort()
        return request
      }
      return fixture.start('second').catch((error) => error.code)
    })
    expect(code).toBe('aborted')
    expect((await look(await tab())).notes).toEqual(['a'])
    expect((await look(await tab('second'))).notes).toEqual(['A'])
  })
})

describe('the rest loads beside', () => {
  const reports = (page) => page.evaluate(() => fixture.errors.map(({ code }) => code))

  test('one bad value, which is kept and reported', async () => {
    const { tab } = await newProfile()
    await (await tab('loose')).evaluate(() => (app.add('a'), (app.tags = 'not a list'), saved.dispose()))
    const page = await tab('strict')
    expect([await look(page), await reports(page)]).toMatchObject([{ notes: ['a'] }, ['unreadable']])
    await page.evaluate(() => ((app.theme = 'x'.repeat(200_000)), saved.flush()))
    await expect.poll(async () => (await dump(page)).log).toEqual([])
    expect(await (await tab('loose')).evaluate(() => app.tags)).toBe('not a list')
  })

  test('a damaged row and a damaged header', async () => {
    const { store, blank } = await newProfile()
    await store('a')
    const page = await blank()
    await page.evaluate(async () => {
      await fixture.inStore('log', (log) => log.add({ not: 'a row' }))
      await fixture.inStore('header', (header) => header.put(7, 0))
      await fixture.start()
    })
    expect([await look(page), await reports(page)]).toMatchObject([{ notes: ['a'] }, ['damagedRow']])
  })
})

test.each(['throws', 'is missing'])(
  'where IndexedDB %s, the store runs in memory and says so',
  async (way) => {
    const page = await (await newProfile()).blank()
    await page.evaluate(async (way) => {
      indexedDB.open = () => {
        throw new DOMException('Denied', 'SecurityError')
      }
      if (way === 'is missing') Object.defineProperty(window, 'indexedDB', { value: undefined })
      await fixture.start()
      app.add('a')
    }, way)
    expect(await look(page)).toMatchObject({ status: 'error', code: 'unavailable', notes: ['a'] })
  },
)

test('after log-out every tab is clean, and still saving', async () => {
  const { store, tab } = await newProfile()
  await store('secret')
  const [one, two] = [await tab(), await tab()]
  await one.evaluate(() => saved.clear())
  for (const page of [one, two]) await shows(page, { status: 'saved', notes: [] })
  expect(JSON.stringify(await dump(one))).not.toContain('secret')
  await one.evaluate(() => (app.add('a'), saved.flush()))
  await two.evaluate(() => ((app.theme = 'dark'), saved.flush()))
  expect(await look(await tab())).toMatchObject({ theme: 'dark', notes: ['a'] })
})

test("undo takes back my edit, and not another tab's", async () => {
  const { tab } = await newProfile()
  const [mine, theirs] = [await tab(), await tab()]
  await mine.evaluate(() => app.add('mine'))
  await shows(theirs, { notes: ['mine'] })
  await theirs.evaluate(() => app.add('theirs'))
  await shows(mine, { notes: ['mine', 'theirs'] })
  await mine.evaluate(() => (undoHistory.undo(), undoHistory.undo()))
  for (const page of [mine, theirs]) await shows(page, { notes: ['theirs'] })
})

test('editing one row of 1,000 with no primary key writes under 1 kB', async () => {
  const page = await (await newProfile()).blank()
  const written = await page.evaluate(async () => {
    await fixture.start()
    app.notes = Array.from({ length: 1000 }, (_, index) => ({ text: `Note ${index}` }))
    await saved.dispose()
    await fixture.start()
    let length = 0
    for (const method of ['add', 'put']) {
      const write = IDBObjectStore.prototype[method]
      IDBObjectStore.prototype[method] = function (...args) {
        length += new Blob([JSON.stringify(args)]).size
        return write.apply(this, args)
      }
    }
    app.notes[500].text = 'Edited'
    await saved.dispose()
    return length
  })
  expect(written).toBeGreaterThan(0)
  expect(written).toBeLessThan(1000)
})
