import { chromium, type Browser, type BrowserContext, type Page } from 'playwright'
import { chromiumLaunchOptions } from './chromium.js'

/** Starts headless Chromium. Each `newContext()` is a separate profile, held in memory. */
export async function launchBrowser(): Promise<Browser> {
  return chromium.launch(await chromiumLaunchOptions())
}

/** Starts headless Chromium on a profile folder, whose IndexedDB outlives the browser. */
export async function launchProfile(folder: string): Promise<BrowserContext> {
  return chromium.launchPersistentContext(folder, await chromiumLaunchOptions())
}

/** Kills a browser as a crash would, and resolves once it is gone. */
export async function killBrowser(context: BrowserContext): Promise<void> {
  const session = await context.browser()!.newBrowserCDPSession()
  const { processInfo } = await session.send('SystemInfo.getProcessInfo')
  const closed = new Promise((resolve) => context.once('close', resolve))
  // Playwright makes the browser lead a process group, which holds its renderers and storage service.
  process.kill(-processInfo.find(({ type }) => type === 'browser')!.id, 'SIGKILL')
  await closed
}

/** Opens a tab. Its `errors` collects uncaught errors and `console.error` output. */
export async function openPage(
  context: Browser | BrowserContext,
  url: string,
): Promise<Page & { errors: string[] }> {
  const page = Object.assign(await context.newPage(), { errors: [] as string[] })
  page.setDefaultTimeout(60_000)
  page.on('pageerror', (error) => page.errors.push(error.stack ?? error.message))
  page.on('console', (message) => {
    if (message.type() === 'error') page.errors.push(message.text())
  })
  await page.goto(url)
  return page
}
