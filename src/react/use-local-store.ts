import { useState } from 'react'

/**
 * Makes a store at the first render, and gives the same one for the life of the component.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { useField, useLocalStore } from 'statekeep/react'
 *
 * class Search extends Store.with({ text: types.str }) {}
 *
 * function SearchBox() {
 *   const search = useLocalStore(() => new Search())
 *   return <input {...useField(search, 'text').props} />
 * }
 * ```
 */
export function useLocalStore<T extends object>(create: () => T): T {
  const [store] = useState(create)
  return store
}
