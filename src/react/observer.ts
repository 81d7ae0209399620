import { observer as liteObserver, Observer as LiteObserver } from 'mobx-react-lite'
import { createElement, type ReactNode } from 'react'
import { readAsServer, useIsServerPass } from './server-pass.js'

type Render = (props: object, ref: unknown) => ReactNode

function serverSafe(render: Render): Render {
  const safe: Render = (props, ref) =>
    useIsServerPass() ? readAsServer(() => render(props, ref)) : render(props, ref)
  return Object.defineProperty(Object.assign(safe, render), 'name', { value: render.name })
}

function observe(component: Render | { render?: Render; displayName?: string }): unknown {
  if (typeof component === 'function') return liteObserver(serverSafe(component) as never)
  // What `forwardRef` returns has a `render`. Anything else gets mobx-react-lite's own error.
  const { render, displayName } = component
  return liteObserver(
    (render ? { ...component, displayName, render: serverSafe(render) } : component) as never,
  )
}

/**
 * Makes a component re-render when what it read changes. It is mobx-react-lite's `observer`, except
 * that it subscribes to nothing on the server and hydrates against the state that the server had.
 */
export const observer = observe as typeof liteObserver

/** Observes one part of a component: `<Observer>{() => <b>{task.title}</b>}</Observer>`. */
export function Observer(props: Parameters<typeof LiteObserver>[0]): ReactNode {
  const render = props.children ?? props.render
  const isServerPass = useIsServerPass()
  return createElement(LiteObserver, render && isServerPass ? { render: () => readAsServer(render) } : props)
}
