// esbuild gives each `accessor` a WeakMap entry, and defines each plain field on the instance, from where it
// has to be deleted again. A store needs neither, and they take several times as long as hydrating it.

const STORING_CALL =
  /\b(__privateAdd|__publicField)(?=\(this, [\w$"]+, __runInitializers\((_init\d*), (\d+),)/g

// esbuild keeps a member's initializers in a list. If there is only a `@State` one, it says what to do instead.
const CHOOSER = `
function __storing(initializers, store) {
  return (initializers?.length === 1 && initializers[0]['~store']) || store
}`

/** Lets `@State` decorators replace the calls with which esbuild's output stores a member's first value. */
export function skipStorage(code: string): string {
  const patched = code.replace(
    STORING_CALL,
    (_call, store: string, lists: string, flags: string) => `__storing(${lists}[${+flags >> 1}], ${store})`,
  )
  // At the end, the function moves no line that the source map knows.
  return patched === code ? code : patched + CHOOSER
}
