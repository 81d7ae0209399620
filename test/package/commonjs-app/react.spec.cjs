/** @jest-environment jsdom */
const lite = require('mobx-react-lite')
const { act, createElement } = require('react')
const { createRoot } = require('react-dom/client')
const { Store, types } = require('statekeep')
const { observer, Observer, useValue } = require('statekeep/react')

globalThis.IS_REACT_ACT_ENVIRONMENT = true

test('our components update beside those of mobx-react-lite', () => {
  const counter = new (Store.with({ count: types.int.default(0) }))()
  const read = () => counter.count
  const components = [
    observer(read),
    () => createElement(Observer, null, read),
    () => useValue(read),
    lite.observer(read),
  ]
  const container = document.createElement('div')
  const root = createRoot(container)
  act(() => root.render(components.map((component, key) => createElement(component, { key }))))
  act(() => void counter.count++)
  expect(container.textContent).toBe('1111')
  act(() => root.unmount())
})
