import { expect, test } from 'vitest'
import { readEntryPoints } from './entry-points.js'

// Users rely on every name here. After a deliberate change: npx vitest run test/package/exports --update
test('the public exports are those of exports.txt', async () => {
  const sections = readEntryPoints().map(({ specifier, names }) => [specifier, ...names].join('\n  '))
  await expect(`${sections.join('\n\n')}\n`).toMatchFileSnapshot('exports.txt')
})
