import { createContext, createElement, useContext, type ReactNode } from 'react'
import { StatekeepError } from '../store/errors.js'

/** Hands a store to the components below a `Provider`. */
export interface StoreContext<T> {
  /** Gives the store in `value` to the components below it. */
  Provider: (props: { value: T; children?: ReactNode }) => ReactNode
  /** The store of the nearest `Provider`. It throws if there is none. */
  useStore: () => T
}

/**
 * Makes a provider, and the hook that reads its store.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { createStoreContext, observer } from 'statekeep/react'
 *
 * class Board extends Store.with({ title: types.str }) {}
 * const { Provider, useStore } = createStoreContext<Board>()
 *
 * const Title = observer(() => <h1>{useStore().title}</h1>)
 * const app = (
 *   <Provider value={Board.create({ title: 'Plans' })}>
 *     <Title />
 *   </Provider>
 * )
 * ```
 */
export function createStoreContext<T extends object>(): StoreContext<T> {
  const context = createContext<T | undefined>(undefined)
  return {
    Provider: ({ value, children }) => createElement(context.Provider, { value }, children),
    useStore() {
      const store = useContext(context)
      if (store) return store
      throw new StatekeepError(
        'noProvider',
        'useStore found no store. Wrap the component in <Provider value={store}>',
      )
    },
  }
}
