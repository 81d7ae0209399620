// Prints the exports that differ between `import` and `require`. It runs in Node, and as a bundle.
import * as imported from 'statekeep'
import * as importedPersist from 'statekeep/persist'
import required from './required.cjs'

const all = { ...imported, ...importedPersist }
console.log(JSON.stringify(Object.keys(all).filter((name) => all[name] !== required[name])))
