import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { watchTabs } from '../../../src/persist/storage/watch-tabs.js'

let posted
let watch

beforeEach(() => {
  vi.useFakeTimers()
  posted = vi.spyOn(BroadcastChannel.prototype, 'postMessage')
  watch = watchTabs('hints', () => {})
})

afterEach(() => {
  watch.stop()
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
})

function burst() {
  for (let count = 0; count < 5; count++) watch.post()
}

test('a burst of writes is announced at once, and again after its last', () => {
  burst()
  expect(posted).toHaveBeenCalledTimes(1)
  vi.advanceTimersByTime(1000)
  expect(posted).toHaveBeenCalledTimes(2)
})

test('a hint that waits goes out when the connection closes', () => {
  burst()
  watch.stop()
  expect(posted).toHaveBeenCalledTimes(2)
})

test('nothing waits in a hidden page, and a message overtakes no hint', () => {
  burst()
  watch.post('message')
  expect(posted.mock.calls).toEqual([[undefined], [undefined], ['message']])
  vi.stubGlobal('document', { hidden: true })
  burst()
  expect(posted).toHaveBeenCalledTimes(8)
})
