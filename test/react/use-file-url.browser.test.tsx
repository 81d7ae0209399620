import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { Store } from 'statekeep'
import { fileField, storedFile } from 'statekeep/files'
import { defineRemote, memoryStorage, persist, RemoteError } from 'statekeep/persist'
import { useFileUrl } from 'statekeep/react'
import { expect, onTestFinished, test } from 'vitest'

function Link({ file }) {
  return <a href={useFileUrl(file)}>File</a>
}

function show(file) {
  const element = document.createElement('div')
  const root = createRoot(element)
  const render = (next) =>
    root.render(
      <StrictMode>
        <Link file={next} />
      </StrictMode>,
    )
  render(file)
  onTestFinished(() => root.unmount())
  const url = () => element.querySelector('a')?.getAttribute('href') ?? undefined
  const text = async () => url() && (await fetch(url())).text()
  return { render, url, text, unmount: () => root.unmount() }
}

const fileOf = (text, type = 'text/plain') => storedFile(new File([text], 'name', { type }))

test('gives a URL for the bytes, and revokes it on a change and at the end', async () => {
  const view = show(fileOf('one'))
  await expect.poll(view.text).toBe('one')
  const first = view.url()
  view.render(fileOf('two'))
  await expect.poll(view.text).toBe('two')
  await expect(fetch(first)).rejects.toThrow()
  const second = view.url()
  view.render(null)
  await expect.poll(view.url).toBe(undefined)
  await expect.poll(() => fetch(second).catch(() => 'revoked')).toBe('revoked')
  view.render(fileOf('three'))
  await expect.poll(view.text).toBe('three')
  const third = view.url()
  view.unmount()
  await expect(fetch(third)).rejects.toThrow()
})

test.each([
  ['image/png', 'blob:', 'image/png'],
  ['text/html', 'blob:', 'application/octet-stream'],
  ['application/xhtml+xml', 'blob:', 'application/octet-stream'],
  ['', 'blob:', 'application/octet-stream'],
  ['image/svg+xml', 'data:', 'image/svg+xml'],
])('a file of type "%s" gets a %s URL of type %s', async (type, protocol, served) => {
  const view = show(fileOf('<b/>', type))
  await expect.poll(view.text).toBe('<b/>')
  const response = await fetch(view.url())
  expect([new URL(view.url()).protocol, response.headers.get('content-type')]).toEqual([protocol, served])
})

test('keeps trying while a download fails, without a flood of requests', async () => {
  let calls = 0
  const download = async () => {
    calls++
    if (calls === 1) throw new RemoteError('unauthorized', 'Sign in')
    return new Blob(['late'])
  }
  const files = { upload: async () => {}, download }
  const remote = defineRemote(() => ({ pull: () => new Promise(() => {}), push() {}, create() {}, files }))
  const app = Store.with({ file: fileField() }).create({
    file: { id: 'a', name: 'a', type: 'text/plain', size: 4 },
  })
  const saved = persist(app, { name: 'url', storage: memoryStorage(), remote })
  onTestFinished(() => saved.dispose())
  const view = show(app.file)
  await expect.poll(() => app.file.status).toBe('error')
  expect(calls).toBe(1)
  await expect.poll(view.text).toBe('late')
  expect([calls, app.file.status]).toEqual([2, 'synced'])
})
