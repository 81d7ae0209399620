import { useState } from 'react'

/** One instance for the life of the component. */
export function useLocalStore<T extends object>(create: () => T): T {
  return useState(create)[0]
}
