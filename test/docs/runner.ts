import { claims } from './claims.js'

/** Runs an example, in Node or in a browser, and answers with its claims. */
export async function run(file: string) {
  await import(/* @vite-ignore */ file)
  // Lets React render what the example mounted.
  await new Promise((resolve) => setTimeout(resolve, 200))
  return claims.splice(0)
}
