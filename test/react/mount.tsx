import { getObserverTree } from 'mobx'
import { Component, Fragment, StrictMode } from 'react'
import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { afterEach, beforeEach, describe, expect, onTestFinished, vi } from 'vitest'
import * as plain from './components.js'
import * as compiled from './components.tsx?compiled'

/** Fails a test in which React or MobX logs a warning that the test has not taken out of `logged`. */
export const logged = []
beforeEach(() => {
  for (const level of ['error', 'warn']) {
    vi.spyOn(console, level).mockImplementation((...parts) => void logged.push(parts.join(' ')))
  }
})
afterEach(() => {
  vi.restoreAllMocks()
  expect(logged.splice(0)).toEqual([])
})

/** Renders with React's real scheduler, and unmounts when the test ends. */
export function mount(element, Mode = Fragment) {
  const container = document.body.appendChild(document.createElement('div'))
  const root = createRoot(container)
  const wrap = (next) => <Mode>{next}</Mode>
  const render = (next) => flushSync(() => root.render(wrap(next)))
  onTestFinished(() => {
    root.unmount()
    container.remove()
  })
  render(element)
  return {
    container,
    render,
    root,
    wrap,
    control: container.querySelector('input, select, textarea'),
    get text() {
      return container.textContent
    },
    get output() {
      return container.querySelector('output').textContent
    },
  }
}

/** Runs the same tests as they are, under StrictMode, and compiled by React Compiler. */
export function inEachMode(tests) {
  const modes = [
    ['plain', plain, Fragment],
    ['under StrictMode', plain, StrictMode],
    ['compiled by React Compiler', compiled, Fragment],
  ]
  for (const [name, components, Mode] of modes) {
    // StrictMode calls a component twice for each render.
    const calls = Mode === StrictMode ? 2 : 1
    describe(name, () => tests({ ...components, calls, mount: (element) => mount(element, Mode) }))
  }
}

/** Lets React finish what it has scheduled. */
export async function settle() {
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
}

/** How many reactions observe a MobX box. */
export function observersOf(box) {
  return getObserverTree(box).observers?.length ?? 0
}

export class Boundary extends Component {
  state = {}

  static getDerivedStateFromError(error) {
    return { error }
  }

  render() {
    const { error } = this.state
    return error ? `caught ${error.code ?? error.message}` : this.props.children
  }
}

/** Allows React's report of an error that a boundary caught. */
export function expectCaughtError() {
  expect(logged.splice(0).join()).toMatch(/error occurred/)
}
