import { rmSync } from 'node:fs'
import type { TestProject } from 'vitest/node'
import { createWorkspace } from '../package/workspace.js'
import { installApp } from './app.js'
import { buildRelease } from './released-build.js'

/** `released` is the released build, and `today` is this checkout as `npm pack` packs it. */
export type Build = 'released' | 'today'

declare module 'vitest' {
  interface ProvidedContext {
    /** For each build, the folder of an app that has it installed. */
    apps: Record<Build, string>
    /** The folder with the files of the released commit. */
    releasedSource: string
  }
}

/** Installs both builds, once for all the files of the guard. */
export default async function setup(project: TestProject) {
  const release = await buildRelease()
  const { folder, tarball } = await createWorkspace()
  const removeWorkspace = () => rmSync(folder, { recursive: true, force: true })
  try {
    await installApp(folder, release.source, tarball)
  } catch (error) {
    removeWorkspace()
    throw error
  }
  project.provide('apps', { released: release.app, today: folder })
  project.provide('releasedSource', release.source)
  return removeWorkspace
}
