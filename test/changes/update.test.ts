import { getSnapshot, onSnapshot, State, Store, types, update } from 'statekeep'
import { expect, test, vi } from 'vitest'

class Panel extends Store.with({ layout: State.byVal, title: State.byVal }) {
  widen() {
    update(this, 'layout', (layout) => void layout.size.width++)
    this.title = 'wide'
  }
}

test('a method that uses update gives one snapshot, and leaves the input alone', () => {
  const input = { layout: { size: { width: 1 }, margin: {} } }
  const panel = new Panel().fromJSON(input)
  const listener = vi.fn()
  const stop = onSnapshot(panel, listener)
  panel.widen()
  stop()
  panel.widen()
  expect(listener.mock.calls).toEqual([[{ layout: { size: { width: 2 }, margin: {} }, title: 'wide' }]])
  expect(input.layout.size.width).toBe(1)
  expect(Object.isFrozen(input.layout.margin)).toBe(false)
})

test('a date is edited as a copy', () => {
  const store = Object.assign(new (Store.with({ due: types.datetime }))(), { due: new Date(0) })
  const before = store.due
  update(store, 'due', (due) => due.setUTCFullYear(1971))
  expect([getSnapshot(store).due, +before]).toEqual(['1971-01-01T00:00:00.000Z', 0])
})
