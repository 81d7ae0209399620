export { observer, Observer } from 'mobx-react-lite'
export { createStoreContext } from './store-context.js'
export { useLocalStore } from './use-local-store.js'
export { useValue } from './use-value.js'
