// esbuild gives each `accessor` a WeakMap entry, and defines each plain field on the instance, from where it
// has to be deleted again. A store needs neither, and they take several times as long as hydrating it.

/** Matches the helper in a call such as `__publicField(this, "title", __runInitializers(_init, 8, this))`. */
const STORING_CALL =
  /\b(__privateAdd|__publicField)(?=\(this, [\w$"]+, __runInitializers\((_init\d*), (\d+),)/g

// esbuild keeps a member's initializers in a list. If there is only a `@State` one, it says what to do instead.
const CHOOSER = `
function __storing(initializers, store) {
  return (initializers?.length === 1 && initializers[0]['~store']) || store
}`

/** Lets `@State` decorators replace the calls with which esbuild's output stores a member's first value. */
export function skipStorage(code: string): string {
  const patched = code.replace(STORING_CALL, (_call, store: string, lists: string, flags: string) => {
    // The lowest bit is a flag of esbuild's. The others are the index of the member's list of initializers.
    const index = Number(flags) >> 1
    return `__storing(${lists}[${index}], ${store})`
  })
  // The function goes at the end, where it shifts no line of the source map.
  return patched === code ? code : patched + CHOOSER
}
