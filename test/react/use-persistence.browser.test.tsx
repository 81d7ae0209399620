import { Suspense } from 'react'
import { memoryStorage, persist, restRemote } from 'statekeep/persist'
import { usePersistence } from 'statekeep/react'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Notebook } from './models.js'
import { Boundary, expectCaughtError, inEachMode } from './mount.js'

function open(options) {
  const notebook = new Notebook()
  const saved = persist(notebook, { name: 'notes', onError() {}, ...options })
  onTestFinished(() => saved.dispose().catch(() => {}))
  return { notebook, saved }
}

async function storageHolding(title) {
  const storage = memoryStorage()
  await persist(Notebook.create({ title }), { name: 'notes', storage }).dispose()
  return storage
}

function LostValues({ saved }) {
  return <>{JSON.stringify(usePersistence(saved).conflicts.map(({ value }) => value))}</>
}

inEachMode(({ mount, Loaded, Property, SaveStatus }) => {
  const screen = ({ notebook, saved }) => (
    <Boundary>
      <Suspense fallback="waiting">
        <Loaded saved={saved}>
          <Property store={notebook} name="title" />
        </Loaded>
      </Suspense>
    </Boundary>
  )

  test('usePersistence follows the status from loading to closed', async () => {
    const { notebook, saved } = open({ name: crypto.randomUUID() })
    const view = mount(<SaveStatus saved={saved} />)
    expect(view.text).toBe('loading')
    await expect.poll(() => view.text).toBe('saved')
    notebook.title = 'edited'
    await Promise.resolve()
    expect(view.text).toBe('saving')
    await saved.dispose()
    await expect.poll(() => view.text).toBe('closed')
  })

  test('usePersistence counts what waits for the remote', async () => {
    const fetch = () => Promise.reject(new TypeError('Failed to fetch'))
    const { notebook, saved } = open({
      storage: memoryStorage(),
      remote: restRemote({ url: '/notes', fetch }),
    })
    const view = mount(<SaveStatus saved={saved} />)
    await expect.poll(() => view.text).toBe('saved offline 0')
    notebook.title = 'edited'
    await expect.poll(() => view.text).toBe('saved offline 1')
  })

  test('usePersistence gives the conflicts of tabs on IndexedDB until one of them dismisses them', async () => {
    const name = crypto.randomUUID()
    const [first, second] = [open({ name }), open({ name })]
    await Promise.all([first.saved.ready, second.saved.ready])
    const view = mount(<LostValues saved={first.saved} />)
    expect(view.text).toBe('[]')
    first.notebook.title = 'lost'
    second.notebook.title = 'kept'
    await expect.poll(() => view.text).toBe('["lost"]')
    await second.saved.flush()
    second.saved.dismissConflict()
    await expect.poll(() => view.text).toBe('[]')
  })

  test('useReady suspends until stored state is in the store', async () => {
    const view = mount(screen(open({ storage: await storageHolding('stored') })))
    expect(view.text).toBe('waiting')
    await expect.poll(() => view.text).toBe('stored')
  })

  test('useReady does not suspend once it is there', async () => {
    const opened = open({ storage: await storageHolding('stored') })
    await opened.saved.ready
    expect(mount(screen(opened)).text).toBe('stored')
  })

  test('a failed load reaches the error boundary from useReady, and is data to usePersistence', async () => {
    const migrations = { 2: () => JSON.parse('{') }
    const opened = open({ storage: await storageHolding('stored'), version: 2, migrations })
    const [view, status] = [mount(screen(opened)), mount(<SaveStatus saved={opened.saved} />)]
    const { code } = await opened.saved.ready.catch((error) => error)
    await expect.poll(() => [view.text, status.text]).toEqual([`caught ${code}`, `error ${code}`])
    expect(mount(screen(opened)).text).toBe(`caught ${code}`)
    expectCaughtError()
  })

  test('without IndexedDB the app still renders', async () => {
    vi.stubGlobal('indexedDB', undefined)
    onTestFinished(() => void vi.unstubAllGlobals())
    const opened = open()
    const [view, status] = [mount(screen(opened)), mount(<SaveStatus saved={opened.saved} />)]
    await expect.poll(() => [view.text, status.text]).toEqual(['Untitled', 'error unavailable'])
  })
})
