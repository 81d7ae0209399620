import { State, Store } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, onTestFinished, test } from 'vitest'

class Settings extends Store.with({ theme: State.byVal }) {}

test.each(Array.from({ length: 12 }, (_item, ticks) => ticks))(
  'an edit is saved that comes %i ticks into a look at a deleted database',
  async (ticks) => {
    let storage = memoryStorage()
    let connection, look
    const erasable = {
      connect(name, listener) {
        connection = storage.connect(name, (look = listener))
        return new Proxy({}, { get: (_target, key) => connection[key].bind(connection) })
      },
    }
    const settings = new Settings()
    const saved = persist(settings, { name: 'settings', storage: erasable })
    onTestFinished(() => saved.dispose())
    await saved.ready
    const nextTask = () => new Promise((resolve) => setTimeout(resolve))

    storage = memoryStorage()
    connection = storage.connect('settings', look)
    look()
    await nextTask()
    look()
    for (let tick = 0; tick < ticks; tick++) await Promise.resolve()
    settings.theme = 'dark'
    // No flush: it would make an attempt of its own.
    await expect.poll(() => saved.status, { timeout: 5000 }).toBe('saved')

    const later = new Settings()
    const loaded = persist(later, { name: 'settings', storage })
    onTestFinished(() => loaded.dispose())
    await loaded.ready
    expect(later.theme).toBe('dark')
  },
)
