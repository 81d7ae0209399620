// Plain JavaScript, because test/persist/firefox.mjs loads it without a compiler.
import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** `FIREFOX_PATH`, or else firefox or firefox-esr on `PATH`. */
export function firefoxPath() {
  const folders = (process.env.PATH ?? '').split(delimiter)
  const candidates = folders.flatMap((folder) => [join(folder, 'firefox'), join(folder, 'firefox-esr')])
  const path = process.env.FIREFOX_PATH ?? candidates.find((candidate) => existsSync(candidate))
  assert.ok(path, 'Firefox was not found. Install it, or set FIREFOX_PATH')
  return path
}
