import { createContext, createElement, useContext, type ReactNode } from 'react'
import { StatekeepError } from '../store/errors.js'

/** Hands a store to the components below a `Provider`. */
export interface StoreContext<T> {
  Provider: (props: { value: T; children?: ReactNode }) => ReactNode
  useStore: () => T
}

/** Makes a provider, and the hook that reads its store. */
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
