import { act, StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { State, Store } from 'statekeep'
import { createStoreContext, observer, useLocalStore, useValue } from 'statekeep/react'
import { expect, test } from 'vitest'

globalThis.IS_REACT_ACT_ENVIRONMENT = true

class Row extends Store.with({ text: State.byVal }) {}
class Table extends Store.with({ rows: State.byRefArray(Row) }) {}

function mount(element) {
  const container = document.createElement('div')
  act(() => createRoot(container).render(element))
  return container
}

test.each(['observer', 'useValue'])('editing one row of 1,000 renders one component, with %s', (binding) => {
  const table = Table.create({ rows: Array.from({ length: 1000 }, () => ({ text: 'old' })) })
  const [bind, read] = binding === 'observer' ? [observer, (get) => get()] : [(view) => view, useValue]
  let renders = 0
  const Line = bind(({ row }) => {
    renders++
    return <p>{read(() => row.text)}</p>
  })
  const List = bind(() => {
    renders++
    return read(() => table.rows).map((row, index) => <Line key={index} row={row} />)
  })
  const container = mount(<List />)
  renders = 0
  act(() => void (table.rows[500].text = 'new'))
  expect(renders).toBe(1)
  expect(container.children[500].textContent).toBe('new')
  act(() => void table.rows.pop())
  expect(container.children).toHaveLength(999)
})

test('a local store reaches its children through a context, under StrictMode', () => {
  const { Provider, useStore } = createStoreContext()
  function Counter() {
    const table = useStore()
    return <button onClick={() => table.rows.push({})}>{useValue(() => table.rows.length)}</button>
  }
  const App = () => (
    <Provider value={useLocalStore(() => new Table())}>
      <Counter />
    </Provider>
  )
  const container = mount(
    <StrictMode>
      <App />
    </StrictMode>,
  )
  act(() => container.querySelector('button').click())
  expect(container.textContent).toBe('1')
  expect(() => mount(<Counter />)).toThrow(/Provider/)
})
