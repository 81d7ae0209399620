/** Runs users' code, or code that calls it, so that a throw stops nothing else. */
export function isolated(run: () => void): void {
  try {
    run()
  } catch (error) {
    console.error(error)
  }
}
