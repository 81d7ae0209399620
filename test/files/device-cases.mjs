// The cases that run in both Chromium and Firefox. Each is given `tab()`, which opens the app in one profile.
import assert from 'node:assert/strict'

const look = (page) => page.evaluate(() => fixture.look())
const blobCount = (page) => page.evaluate(() => fixture.blobCount())
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

async function becomes(read, expected) {
  const deadline = Date.now() + 30_000
  while (JSON.stringify(await read()) !== JSON.stringify(expected) && Date.now() < deadline) await pause(50)
  assert.deepEqual(await read(), expected)
}

async function reload(page, offline) {
  await page.reload()
  await page.evaluate((flag) => fixture.start(flag), offline)
}

export const cases = {
  async 'a file that is attached offline is there after a reload, and in another tab'(tab) {
    const [page, other] = [await tab(true), await tab(true)]
    await page.evaluate(() => (fixture.attach('a', 1_500_000), fixture.attach('empty', 0), saved.flush()))
    await reload(page, true)
    for (const each of [page, other]) await becomes(() => look(each), { a: 'whole', empty: 'whole' })
    const databases = await page.evaluate(() => indexedDB.databases())
    assert.equal(databases.find(({ name }) => name === 'statekeep:files').version, 1)
  },

  async 'a reload during the write keeps the other edits, and leaves no record without its bytes'(tab) {
    const page = await tab()
    for (const id of ['a', 'b', 'c']) {
      const edit = (key) =>
        void setTimeout(() => {
          fixture.attach(key, 1_000_000)
          app.issues.get(key).title = 'Typed'
          app.theme = key
          location.reload()
        })
      await Promise.all([page.waitForNavigation(), page.evaluate(edit, id)])
      await page.evaluate(() => fixture.start())
      assert.deepEqual(await page.evaluate((key) => [app.theme, app.issues.get(key).title], id), [
        id,
        'Typed',
      ])
      assert.match((await look(page))[id], /whole|none/)
    }
  },

  async 'unused bytes stay while a tab may undo, and then go'(tab) {
    const page = await tab()
    await page.evaluate(() => (fixture.attach('a', 1000), fixture.attach('b', 1000), saved.flush()))
    await page.evaluate(() => (app.issues.delete('a'), saved.flush()))
    const other = await tab()
    await pause(300)
    await other.evaluate(() => saved.dispose())
    assert.equal(await blobCount(page), 2)
    await reload(page)
    await becomes(() => blobCount(page), 1)
    assert.deepEqual(await look(page), { b: 'whole' })
    await page.evaluate(() => saved.clear())
    assert.equal(await blobCount(page), 0)
  },

  async 'files that are read at once each get their own bytes, also beside one that fails'(tab) {
    const page = await tab()
    const sizes = await page.evaluate(async () => {
      for (const size of [10, 20, 30]) fixture.attach(`file ${size}`, size)
      await saved.flush()
      const photos = [...app.issues].map(({ photo }) => photo)
      const outcomeOf = (photo) =>
        photo.blob().then(
          ({ size }) => size,
          ({ code }) => code,
        )
      const before = await Promise.all(photos.map(outcomeOf))
      const get = Reflect.get(IDBObjectStore.prototype, 'get')
      IDBObjectStore.prototype.get = function (key) {
        if (key === `file:${photos[1].id}`) throw new DOMException('Lost', 'NotReadableError')
        return get.call(this, key)
      }
      return [before, await Promise.all(photos.map(outcomeOf))]
    })
    assert.deepEqual(sizes, [
      [10, 20, 30],
      [10, 'storage', 30],
    ])
  },

  // The browser gives the site less than 12 MB.
  async 'a full disk is named as the cause, and holds up nothing else'(tab) {
    const page = await tab()
    const outcome = await page.evaluate(async () => {
      const flush = () => saved.flush().catch(({ code }) => code)
      fixture.attach('large', 12_000_000)
      const first = await flush()
      fixture.attach('small', 1000)
      app.theme = 'dark'
      return [first, await flush(), app.issues.get('large').photo.status, errors]
    })
    assert.deepEqual(outcome, ['quota', 'quota', 'error', ['quota']])
    const other = await tab()
    assert.deepEqual(await look(other), { large: 'none', small: 'whole' })
    assert.equal(await other.evaluate(() => app.theme), 'dark')
    await page.evaluate(() => ((app.issues.get('large').photo = null), saved.flush()))
    assert.equal(await page.evaluate(() => saved.status), 'saved')
  },
}
