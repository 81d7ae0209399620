import { expect, onTestFinished, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { serveModule } from '../support/serve.js'

test("Chromium's console shows a store's class and present data on the logged line", async () => {
  const [server, browser] = await Promise.all([
    serveModule(new URL('console.fixture.ts', import.meta.url)),
    launchBrowser(),
  ])
  onTestFinished(async () => void (await Promise.all([browser.close(), server.close()])))
  const page = await openPage(browser, server.url)
  const session = await page.context().newCDPSession(page)
  await session.send('Runtime.enable')
  const lines = []
  session.on('Runtime.consoleAPICalled', ({ args: [{ preview }] }) => {
    const data = preview.properties.find(({ name }) => name === '#data')
    lines.push(`${preview.description} ${data?.value}`)
  })
  await page.evaluate('fixture.logTodos()')
  const data = 'id: "a", title: "Milk", done: true, tags: …, address: null, open: false'
  await expect
    .poll(() => lines)
    .toEqual(['Inferred', 'Accessors', 'Decorated'].map((name) => expect.stringContaining(`${name} ${data}`)))
})
