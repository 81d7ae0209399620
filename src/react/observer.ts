import {
  forwardRef,
  memo,
  type ForwardRefExoticComponent,
  type FunctionComponent,
  type MemoExoticComponent,
  type NamedExoticComponent,
  type PropsWithoutRef,
  type ReactNode,
  type RefAttributes,
} from 'react'
import { kindOf, StatekeepError } from '../store/errors.js'
import { useTracked } from './use-tracked.js'

type Render = (props: object, ref: unknown) => ReactNode
type WithRef<Props, Handle> = ForwardRefExoticComponent<PropsWithoutRef<Props> & RefAttributes<Handle>>

/** A function component, or the object that `forwardRef` or `memo` makes of one. */
interface Component {
  readonly $$typeof?: symbol
  readonly render?: Render
  readonly name?: string
  readonly displayName?: string
}

/** The properties of a component that are React's own, and so are not copied as statics. */
const REACT_KEYS = ['$$typeof', 'render', 'type', 'compare', 'displayName']

/**
 * Makes a component re-render when what it read changes, and otherwise only when its props do.
 * It subscribes to nothing on the server, and hydrates against the state that the server had.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { observer } from 'statekeep/react'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 * const Title = observer(({ todo }: { todo: Todo }) => <b>{todo.title}</b>)
 * ```
 */
export function observer<Props extends object>(
  component: FunctionComponent<Props>,
): FunctionComponent<Props> & MemoExoticComponent<FunctionComponent<Props>>
/** Makes the result of `forwardRef` re-render when what it read changes. The ref is passed on. */
export function observer<Props extends object, Handle = object>(
  component: WithRef<Props, Handle>,
): MemoExoticComponent<WithRef<Props, Handle>>
/** Makes a component re-render when what it read changes, and keeps its own type, such as a generic one. */
export function observer<Given extends (props: never) => ReactNode | Promise<ReactNode>>(
  component: Given,
): Given & NamedExoticComponent<Parameters<Given>[0]> & { readonly type: Given }
export function observer(component: Component): unknown {
  const render = renderOf(component)
  const name = component.displayName ?? render.name
  const Observed = (props: object, ref: unknown) => useTracked(() => render(props, ref), name)
  Observed.displayName = component.displayName
  Object.defineProperty(Observed, 'name', { value: render.name })

  const memoized = memo(render === component ? (Observed as FunctionComponent) : forwardRef(Observed))
  for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(component))) {
    if (descriptor.enumerable && !REACT_KEYS.includes(key)) Object.defineProperty(memoized, key, descriptor)
  }
  return memoized
}

function renderOf(component: Component | undefined): Render {
  const render = typeof component === 'function' ? (component as Render) : component?.render
  if (typeof render === 'function') return render
  const message =
    component?.$$typeof === Symbol.for('react.memo')
      ? 'observer already applies memo. Give it a component that neither memo nor observer has wrapped'
      : `observer takes a function component or the result of forwardRef, not ${kindOf(component)}`
  throw new StatekeepError('argument', message)
}

/** The function to observe, as the child or as `render`. */
type ObserverProps =
  | { children: () => ReactNode; render?: never }
  | { children?: never; render: () => ReactNode }
  | { children?: never; render?: never }

const renderNothing = () => null

/**
 * Observes one part of a component, which then renders again without the rest.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { Observer } from 'statekeep/react'
 *
 * class Todo extends Store.with({ title: types.str }) {}
 *
 * function Title({ todo }: { todo: Todo }) {
 *   return <Observer>{() => <b>{todo.title}</b>}</Observer>
 * }
 * ```
 */
export function Observer(props: ObserverProps): ReactNode {
  const render = props.children || props.render
  return useTracked(typeof render === 'function' ? render : renderNothing, 'Observer')
}
