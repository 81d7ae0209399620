// V8 keeps its fast paths for spreads, loops and promises only while nobody patches a built-in object.
// One such patch in the library would slow down all the code of an app.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { bundle } from '../server/bundle.js'

test("using a store turns off none of the engine's fast paths", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'statekeep-engine-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const file = join(folder, 'app.mjs')
  await bundle(new URL('engine-fast-paths.fixture.ts', import.meta.url).href, file)
  const printed = execFileSync(process.execPath, ['--trace-protector-invalidation', file], {
    encoding: 'utf8',
  })
  expect(printed.slice(printed.indexOf('start'))).toBe('start\nend\n')
})
