import { observable, runInAction } from 'mobx'
import { lazy, Suspense, useLayoutEffect } from 'react'
import { observer, Observer } from 'statekeep/react'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Boundary, expectCaughtError, mount, observersOf, settle } from './mount.js'

function useFakeTimeouts() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
}

test('a render that is thrown away lets go, and one that is committed does not', () => {
  useFakeTimeouts()
  const [lost, kept] = [observable.box('a'), observable.box('a')]
  const Waiting = observer(() => {
    lost.get()
    throw new Promise(() => {})
  })
  const view = mount(
    <>
      <Observer>{() => kept.get()}</Observer>
      <Suspense fallback=" waiting">
        <Waiting />
      </Suspense>
    </>,
  )
  expect([view.text, observersOf(lost)]).toEqual(['a waiting', 1])
  view.render(<Observer>{() => kept.get()}</Observer>)
  vi.advanceTimersByTime(10_000)
  expect([observersOf(lost), observersOf(kept)]).toEqual([0, 1])
})

test.each([0, 10_000])('a write between the render and a commit %i ms later is shown', async (delay) => {
  useFakeTimeouts()
  const box = observable.box('a')
  const Shown = observer(() => {
    useLayoutEffect(() => {
      vi.advanceTimersByTime(delay)
      runInAction(() => box.set('b'))
    }, [])
    return box.get()
  })
  const view = mount(<Shown />)
  vi.useRealTimers()
  await settle()
  expect([view.text, observersOf(box)]).toEqual(['b', 1])
})

test('it follows only what the last render read', async () => {
  const [first, second] = [observable.box('a'), observable.box('b')]
  const Shown = observer(({ box }) => box.get())
  const view = mount(<Shown box={first} />)
  view.render(<Shown box={second} />)
  runInAction(() => second.set('c'))
  await settle()
  expect([view.text, observersOf(first)]).toEqual(['c', 0])
  view.render(null)
  expect(observersOf(second)).toBe(0)
})

test('an error in a later render reaches the boundary', async () => {
  const box = observable.box('a')
  const Shown = observer(() => {
    if (box.get() === 'b') throw new Error('no b')
    return box.get()
  })
  const view = mount(
    <Boundary>
      <Shown />
    </Boundary>,
  )
  runInAction(() => box.set('b'))
  await settle()
  expect([view.text, observersOf(box)]).toEqual(['caught no b', 0])
  expectCaughtError()
})

test('Observer takes its function as render too, and may have none', () => {
  const view = mount(<Observer />)
  expect(view.text).toBe('')
  view.render(<Observer render={() => 'a'} />)
  expect(view.text).toBe('a')
})

test('what is no function component is refused', () => {
  for (const given of [undefined, 'div', lazy(() => new Promise(() => {}))]) {
    expect(() => observer(given)).toThrow('observer takes a function component')
  }
})
