import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import react from '@vitejs/plugin-react'
import { expect, onTestFinished, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { serve } from '../support/serve.js'

const view = (version) => `
  import { observer, useField, useLocalStore, useValue } from 'statekeep/react'
  const Observed = observer(function Observed({ box }) { return <b>${version} {box.get()}</b> })
  export function View({ box, Form }) {
    const form = useLocalStore(() => new Form())
    const { props, value } = useField(form, 'name')
    return <><Observed box={box} />, ${version} {useValue(() => box.get())}, {value}<input {...props} /></>
  }`

const main = `
  import { getObserverTree, observable, runInAction } from 'mobx'
  import { createRoot } from 'react-dom/client'
  import { Store, types } from 'statekeep'
  import { View } from './view.jsx'
  const box = observable.box('a')
  globalThis.write = (value) => runInAction(() => box.set(value))
  globalThis.observers = () => getObserverTree(box).observers.length
  createRoot(document.querySelector('p')).render(<View box={box} Form={Store.with({ name: types.str })} />)`

test('hot reload keeps local state, loses no update and leaks no subscription', async () => {
  // Inside the project, so that its packages are found, but not in node_modules, which Vite does not refresh.
  const root = mkdtempSync(fileURLToPath(new URL('.hot-', import.meta.url)))
  onTestFinished(() => rmSync(root, { recursive: true }))
  writeFileSync(
    join(root, 'index.html'),
    '<link rel="icon" href="data:,"><p></p><script type="module" src="main.jsx"></script>',
  )
  writeFileSync(join(root, 'main.jsx'), main)
  writeFileSync(join(root, 'view.jsx'), view('v1'))
  let vite
  const server = await serve({
    root,
    plugins: [react(), { name: 'expose', configureServer: (each) => void (vite = each) }],
  })
  const browser = await launchBrowser()
  onTestFinished(() => Promise.all([browser.close(), server.close()]))
  const page = await openPage(browser, server.url)
  await page.fill('input', 'typed')

  for (const version of ['v2', 'v3']) {
    writeFileSync(join(root, 'view.jsx'), view(version))
    vite.watcher.emit('change', join(root, 'view.jsx'))
    await expect.poll(() => page.textContent('p')).toContain(`, ${version}`)
    await page.evaluate((value) => write(value), `after ${version}`)
    await expect
      .poll(() => page.textContent('p'))
      .toBe(`${version} after ${version}, ${version} after ${version}, typed`)
    expect(await page.evaluate(() => observers())).toBe(2)
  }
  expect(page.errors).toEqual([])
})
