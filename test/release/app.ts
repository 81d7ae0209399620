import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { repository, run } from '../package/workspace.js'

/** The peers of the released package, and what the examples of its manual need to compile and run. */
const APP_PACKAGES = [
  '@electric-sql/pglite',
  '@types/node',
  '@types/pg',
  '@types/react',
  '@types/react-dom',
  '@vitejs/plugin-react',
  'bcryptjs',
  'esbuild',
  'mobx',
  'pg',
  'react',
  'react-dom',
  'typescript',
  'vite',
  'zod',
]

/**
 * Makes `folder` an app from the day of the release: its packages have the versions of the lockfile in
 * `releasedSource`, whatever this repository depends on today. With a `tarball`, the app installs that as
 * its Statekeep. Without one, it gets the dependencies of the released package.
 */
export async function installApp(folder: string, releasedSource: string, tarball?: string): Promise<void> {
  const released = JSON.parse(readFileSync(join(releasedSource, 'package.json'), 'utf8'))
  const lockfile = JSON.parse(readFileSync(join(releasedSource, 'package-lock.json'), 'utf8'))
  const pinned = APP_PACKAGES.map((name) => [name, lockfile.packages[`node_modules/${name}`].version])
  const statekeep = tarball ? { statekeep: `file:${tarball}` } : released.dependencies
  const dependencies = { ...Object.fromEntries(pinned), ...statekeep }
  const manifest = { name: 'app', private: true, type: 'module', dependencies }

  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest))
  writeFileSync(join(folder, 'package-lock.json'), JSON.stringify(lockfile))
  copyFileSync(join(repository, '.npmrc'), join(folder, '.npmrc'))
  await run('npm install --prefer-offline --ignore-scripts --no-audit --no-fund', folder)

  // What `loadLibrary` loads. Only a module inside the app finds the app's packages as an import does.
  const library = [
    `export * from 'statekeep'`,
    `export * from 'statekeep/persist'`,
    `export * from 'statekeep/server'`,
    `export * as mobx from 'mobx'`,
  ]
  writeFileSync(join(folder, 'library.js'), library.join('\n'))
}
