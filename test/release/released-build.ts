import { createHash } from 'node:crypto'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { attempt, repository, run } from '../package/workspace.js'
import { installApp } from './app.js'
import { loadLibrary, type Library } from './library.js'

/** The commit that users have. */
const RELEASED_COMMIT = '46decc352e3b48f1d19941c7b1a660c56e0aa0a0'
const shortCommit = RELEASED_COMMIT.slice(0, 7)

/** What is taken from the commit: the source, the manual, and the code that finds the manual's examples. */
const RELEASED_PATHS = [
  'src',
  'docs',
  'README.md',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'tsconfig.build.json',
  'test/docs/claims.ts',
  'test/docs/extract.ts',
  'test/package/exports.txt',
]

/** Two folders: the files of the released commit, and an app that has its build installed. */
export interface Release {
  source: string
  app: string
}

/**
 * Loads the released build into this process, beside today's source. The first call in a clone builds it.
 * It has a MobX of its own, so batch and observe its stores with the `mobx` that it gives.
 *
 * @example
 * const released = await loadRelease()
 * class Note extends released.Store.with({ text: released.types.str }) {}
 * released.persist(new Note(), { name: 'note', storage })
 */
export async function loadRelease(): Promise<Library> {
  const release = await buildRelease()
  return loadLibrary(release.app)
}

/** Builds the released commit with the compiler and packages of its own lockfile, unless that is cached. */
export async function buildRelease(): Promise<Release> {
  const folder = join(repository, '.release', `${shortCommit}-${cacheKey()}`)
  if (!existsSync(folder)) {
    await requireHistory()
    // Outside the repository, the build cannot pick up one of today's packages.
    const scratch = mkdtempSync(join(tmpdir(), 'statekeep-release-'))
    try {
      await build(releaseIn(scratch))
      publish(scratch, folder)
    } finally {
      rmSync(scratch, { recursive: true, force: true })
    }
  }
  return releaseIn(folder)
}

function releaseIn(folder: string): Release {
  return { source: join(folder, 'app/source'), app: join(folder, 'app') }
}

/** A cached build is good for one platform, and for as long as the code that made it is the same. */
function cacheKey(): string {
  const hash = createHash('sha1').update(`${process.platform} ${process.arch}`)
  for (const file of ['released-build.ts', 'app.ts']) {
    hash.update(readFileSync(join(import.meta.dirname, file)))
  }
  return hash.digest('hex').slice(0, 8)
}

async function requireHistory(): Promise<void> {
  const found = await attempt(`git cat-file -e ${RELEASED_COMMIT}`, repository)
  if (found.code === 0) return

  const problem = `The release guard builds commit ${shortCommit} from git history`
  const shallow = await attempt('git rev-parse --is-shallow-repository', repository)
  if (shallow.output.trim() === 'true') {
    throw new Error(
      `${problem}, and this clone is shallow. Run "git fetch --unshallow", or have CI clone the whole history.`,
    )
  }
  throw new Error(`${problem}, and git does not find it here. Use a full clone.\n${found.output}`.trim())
}

async function build({ source, app }: Release): Promise<void> {
  // The source lies inside the app, where the compiler finds the app's packages.
  mkdirSync(source, { recursive: true })
  const archive = join(source, 'source.tar')
  await run(`git archive --output "${archive}" ${RELEASED_COMMIT} ${RELEASED_PATHS.join(' ')}`, repository)
  await run('tar -xf source.tar', source)
  rmSync(archive)

  await installApp(app, source)
  await run('node node_modules/typescript/bin/tsc -p source/tsconfig.build.json', app)
  for (const path of ['package.json', 'dist']) {
    cpSync(join(source, path), join(app, 'node_modules/statekeep', path), { recursive: true })
  }
}

/** Puts a finished build in its place in one step, so that no other test process sees half of it. */
function publish(scratch: string, folder: string): void {
  const copy = `${folder}.${process.pid}`
  try {
    cpSync(scratch, copy, { recursive: true, verbatimSymlinks: true })
    renameSync(copy, folder)
  } catch (error) {
    rmSync(copy, { recursive: true, force: true })
    // Another process may have been first, with an equal build.
    if (!existsSync(folder)) throw error
  }
}
