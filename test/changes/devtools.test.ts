import { connectDevtools, createHistory, State, Store } from 'statekeep'
import { afterEach, expect, test, vi } from 'vitest'

class Counter extends Store.with({ count: State.byVal }) {
  increment() {
    this.count++
  }
}

afterEach(() => vi.unstubAllGlobals())

function connect() {
  const connection = { init: vi.fn(), send: vi.fn(), subscribe: vi.fn(), error: vi.fn() }
  const extension = { connect: vi.fn(() => connection) }
  vi.stubGlobal('__REDUX_DEVTOOLS_EXTENSION__', extension)
  const counter = new Counter().fromJSON({ count: 0 })
  const stop = connectDevtools(counter, { name: 'Clicks' })
  const dispatch = (type, state, status) =>
    connection.subscribe.mock.calls[0][0]({ type: 'DISPATCH', payload: { type, status }, state })
  const sent = () => connection.send.mock.calls.map(([action, state]) => [action.type, state.count])
  return { counter, connection, extension, stop, dispatch, sent }
}

test('change sets are named after their method', () => {
  const { counter, connection, extension, stop, sent } = connect()
  counter.increment()
  counter.count = 5
  stop()
  counter.increment()
  expect(extension.connect.mock.calls[0][0].name).toBe('Clicks')
  expect(connection.init).toHaveBeenCalledWith({ count: 0 })
  expect(sent()).toEqual([
    ['increment', 1],
    ['set count', 5],
  ])
})

test('time travel moves the store, and is neither sent back nor an undo step', () => {
  const { counter, dispatch, sent } = connect()
  const history = createHistory(counter)
  dispatch('JUMP_TO_ACTION', '{"count":7}')
  expect([counter.count, sent(), history.canUndo]).toEqual([7, [], false])
  dispatch('RESET')
  expect(counter.count).toBe(0)
})

test("pause follows the monitor's status, and outlasts a commit", () => {
  const { counter, connection, dispatch, sent } = connect()
  dispatch('PAUSE_RECORDING', undefined, true)
  dispatch('COMMIT')
  expect(connection.init).toHaveBeenLastCalledWith({ count: 0 }, { isPaused: true })
  dispatch('PAUSE_RECORDING', undefined, true)
  counter.count = 1
  dispatch('PAUSE_RECORDING', undefined, false)
  counter.count = 2
  dispatch('PAUSE_RECORDING', undefined, false)
  counter.count = 3
  expect(sent()).toEqual([
    ['set count', 2],
    ['set count', 3],
  ])
})

test('the monitor is offered only the buttons that work', () => {
  const [{ features }] = connect().extension.connect.mock.calls[0]
  expect(features).toEqual({ pause: true, export: true, import: 'custom', jump: true, persist: true })
})

test('a state that cannot be read is reported to the extension', () => {
  const { counter, connection, dispatch } = connect()
  dispatch('JUMP_TO_STATE', '[]')
  expect([counter.count, connection.error.mock.calls]).toEqual([
    0,
    [['Counter: must be an object, not an array']],
  ])
})

test('without the extension, nothing is recorded', () => {
  const counter = new Counter().fromJSON({ count: 0 })
  connectDevtools(counter)()
  counter.increment()
  expect(counter.count).toBe(1)
})
