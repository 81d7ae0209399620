import { onSnapshot, State, Store, update } from 'statekeep'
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
