import { cpSync, rmSync, symlinkSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { repository, run } from './workspace.js'

/** The lowest version of each alternative in a peer's range: `^1.2.0 || ^2.0.0` gives 1.2.0 and 2.0.0. */
export function lowestVersions(peer: string): string[] {
  return manifest.peerDependencies[peer].split('||').map((range) => {
    const version = /^\s*(?:\^|~|>=)(\d+\.\d+\.\d+)/.exec(range)
    if (!version) throw new Error(`Cannot tell the lowest version of ${peer}@${range}`)
    return version[1]
  })
}

/** Installs packages, each given as `name@version` or as a tarball. */
export function install(packages: string[], folder: string): Promise<string> {
  const quoted = packages.map((each) => `"${each}"`).join(' ')
  return run(`npm install --save-exact --prefer-offline --no-audit --no-fund ${quoted}`, folder)
}

/**
 * Makes a project for one test, with its own `packages` and a copy of some paths of the repository.
 * What it does not install, it finds among the repository's packages.
 */
export async function createProject(packages: string[], copied: string[]): Promise<string> {
  const parent = realpathSync(mkdtempSync(join(tmpdir(), 'statekeep-project-')))
  onTestFinished(() => rmSync(parent, { recursive: true }))
  symlinkSync(join(repository, 'node_modules'), join(parent, 'node_modules'), 'junction')
  const folder = join(parent, 'project')
  for (const path of copied) cpSync(join(repository, path), join(folder, path), { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  await install(packages, folder)
  return folder
}
