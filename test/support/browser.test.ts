import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { killBrowser, launchProfile, openPage } from './browser.js'
import { serveModule } from './serve.js'

test('a killed browser comes back with its profile', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'statekeep-profile-'))
  const server = await serveModule(new URL('browser.fixture.ts', import.meta.url))
  onTestFinished(async () => {
    await server.close()
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  })
  for (const expected of [1, 2]) {
    const context = await launchProfile(folder)
    const page = await openPage(context, server.url)
    const visits = await page.evaluate('fixture.countVisit()')
    await killBrowser(context)
    expect({ visits, errors: page.errors }).toEqual({ visits: expected, errors: [] })
  }
})
