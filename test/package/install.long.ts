// Installs the package as a user would, and runs its main job: hydrate, render, edit, reload.
// The git URL installs the last commit; the tarball holds the working tree.
import { spawn } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Browser } from 'playwright'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { startPostgres } from '../support/postgres.js'
import { set, WireClient } from '../server/support.js'
import { createWorkspace, environment, repository, run } from './workspace.js'

const TITLES = ['Hydrated', 'Added']

let workspace: Awaited<ReturnType<typeof createWorkspace>>
let browser: Browser

beforeAll(async () => {
  workspace = await createWorkspace()
  browser = await launchBrowser()
})

afterAll(async () => {
  await browser.close()
  rmSync(workspace.folder, { recursive: true })
})

const fixture = (name: string) => readFileSync(new URL(`apps/${name}`, import.meta.url), 'utf8')

function edit(file: string, change: (text: string) => string): void {
  writeFileSync(file, change(readFileSync(file, 'utf8')))
}

/** Starts a server for one test, and gives the address that it prints. */
function start(command: string, cwd: string, variables = {}): Promise<string> {
  const child = spawn(command, { cwd, env: { ...environment, ...variables }, shell: true, detached: true })
  onTestFinished(() => void (child.exitCode ?? process.kill(-child.pid!)))
  return new Promise((resolve, reject) => {
    let output = ''
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        const address = /http:\/\/127\.0\.0\.1:\d+/.exec((output += text))
        if (address) resolve(address[0])
      })
    }
    child.on('close', () => reject(new Error(`${command} ended:\n${output}`)))
  })
}

async function expectEditToSurviveReload(url: string): Promise<void> {
  const context = await browser.newContext()
  await context.route('**/favicon.ico', (route) => route.fulfill({ status: 204 }))
  const page = await openPage(context, url)
  const titlesOnceSaved = async () => {
    await page.getByText('saved', { exact: true }).waitFor()
    return page.getByRole('listitem').allTextContents()
  }
  expect(await titlesOnceSaved()).toEqual(['Hydrated'])
  await page.getByRole('button', { name: 'Add' }).click()
  expect(await titlesOnceSaved()).toEqual(TITLES)
  await page.reload()
  expect(await titlesOnceSaved()).toEqual(TITLES)
  expect(page.errors).toEqual([])
  await context.close()
}

describe.each(['tarball', 'git'])('from the %s', (origin) => {
  const install = (folder: string) => {
    const source = origin === 'git' ? `git+${pathToFileURL(repository).href}` : workspace.tarball
    return run(`npm install "${source}" mobx`, folder)
  }

  test('plain Node', async () => {
    const folder = join(workspace.folder, `node-${origin}`)
    mkdirSync(folder)
    await run('npm init --yes', folder)
    await install(folder)
    writeFileSync(join(folder, 'main.mjs'), fixture('node-app.mjs'))
    expect(JSON.parse(await run('node main.mjs', folder))).toEqual(TITLES)
  })

  describe('a stock Vite app', () => {
    let folder: string

    beforeAll(async () => {
      folder = join(workspace.folder, `vite-${origin}`)
      await run(
        `npx --yes create-vite@9 vite-${origin} --template react-ts --no-interactive`,
        workspace.folder,
      )
      await install(folder)
      writeFileSync(join(folder, 'src/App.tsx'), fixture('vite-app.tsx'))
      writeFileSync(join(folder, 'src/tasks.tsx'), fixture('tasks.tsx'))
    })

    async function expectToRunInBothModes() {
      await run('npm run build', folder)
      for (const mode of ['preview', 'dev']) {
        await expectEditToSurviveReload(await start(`npx vite ${mode} --host 127.0.0.1 --port 0`, folder))
      }
    }

    test('with Store.with and no plugin', async () => {
      writeFileSync(join(folder, 'src/board.ts'), fixture('board.ts'))
      await expectToRunInBothModes()
    })

    test('with decorators and the plugin', async () => {
      await run('npm install --save-dev esbuild', folder)
      writeFileSync(join(folder, 'src/board.ts'), fixture('decorated-board.ts'))
      edit(
        join(folder, 'vite.config.ts'),
        (text) =>
          `import { statekeep } from 'statekeep/vite'\n${text.replace('[react()', '[statekeep(), react()')}`,
      )
      await expectToRunInBothModes()
    })
  })

  describe('a Next.js app', () => {
    let folder: string

    beforeAll(async () => {
      folder = join(workspace.folder, `next-${origin}`)
      const options =
        '--ts --app --empty --no-tailwind --no-linter --no-src-dir --use-npm --disable-git --yes'
      await run(`npx --yes create-next-app@16 next-${origin} ${options}`, workspace.folder)
      await install(folder)
      writeFileSync(join(folder, 'app/page.tsx'), fixture('next-page.tsx'))
      writeFileSync(join(folder, 'app/client.tsx'), fixture('client.tsx'))
      writeFileSync(join(folder, 'app/tasks.tsx'), fixture('tasks.tsx'))
    })

    async function expectToRenderOnTheServer() {
      await run('npm run build', folder)
      const url = await start('npx next start --hostname 127.0.0.1 --port 0', folder)
      await expectEditToSurviveReload(url)
      expect(await (await fetch(url)).text()).toContain('<ul><li>Hydrated</li></ul>')
    }

    test('with Store.with', async () => {
      writeFileSync(join(folder, 'app/board.ts'), fixture('board.ts'))
      await expectToRenderOnTheServer()
    })

    test('with legacy decorators', async () => {
      writeFileSync(
        join(folder, 'app/board.ts'),
        fixture('decorated-board.ts').replaceAll(/accessor (\w+)!/g, 'declare $1'),
      )
      const settings = '"experimentalDecorators": true,'
      edit(join(folder, 'tsconfig.json'), (text) => text.replace('"compilerOptions": {', `$& ${settings}`))
      await expectToRenderOnTheServer()
    })
  })
})

describe('a Next.js route handler', () => {
  let folder: string

  function write(file: string, text: string): void {
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    writeFileSync(join(folder, file), text)
  }

  /** Makes an app whose only optional peers are these. */
  async function createApp(name: string, peers: string[], more = '') {
    folder = join(workspace.folder, name)
    write('package.json', '{ "private": true }')
    write('app/sync/route.ts', fixture('next-route.ts'))
    write('app/password/route.ts', fixture('next-password-route.ts'))
    const tools = `next@16 react react-dom typescript@5 @types/node@20 @types/react ${more}`
    await run(`npm install "${workspace.tarball}" mobx ${tools} ${peers.join(' ')}`, folder)
    const isInstalled = (peer: string) => existsSync(join(folder, 'node_modules', peer))
    expect(['pg', '@electric-sql/pglite', 'bcryptjs'].filter(isInstalled)).toEqual(peers)
  }

  /** Builds and starts the app, syncs through it, and gives what its password route answers. */
  async function buildAndSync(bundler: string, variables = {}) {
    await run(`npx next build --${bundler}`, folder)
    const origin = await start('npx next start --hostname 127.0.0.1 --port 0', folder, variables)
    const client = new WireClient({ url: `${origin}/sync`, document: bundler, user: 'editor' })
    await client.create({ title: 'Created' })
    const stream = await client.watch()
    await client.push([set('title', 'Edited')])
    expect(await client.read()).toEqual({ title: 'Edited' })
    await expect.poll(() => stream.cursors.at(-1), { timeout: 30_000 }).toBe(client.cursor)
    return (await fetch(`${origin}/password`, { method: 'POST' })).json()
  }

  test('on pg, without PGlite or bcryptjs', async () => {
    const postgres = await startPostgres()
    onTestFinished(() => postgres.stop())
    const variables = { DATABASE_URL: await postgres.createDatabase() }
    await createApp('route-pg', ['pg'], '@types/pg')
    write(
      'app/sync/database.ts',
      `import { Pool } from 'pg'
      export const openDatabase = () => new Pool({ connectionString: process.env.DATABASE_URL })`,
    )
    for (const bundler of ['turbopack', 'webpack']) {
      expect(await buildAndSync(bundler, variables)).toContain('Run: npm install bcryptjs')
    }
  })

  test('on PGlite and with bcryptjs, without pg', async () => {
    await createApp('route-pglite', ['@electric-sql/pglite', 'bcryptjs'])
    write('next.config.mjs', `export default { serverExternalPackages: ['@electric-sql/pglite'] }`)
    write(
      'app/sync/database.ts',
      `import { PGlite } from '@electric-sql/pglite'
      export const openDatabase = () => new PGlite()`,
    )
    expect(await buildAndSync('turbopack')).toBe(true)
  })
})
