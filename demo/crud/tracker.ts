import { collectionOf, Store, types } from 'statekeep'
import { crudRemote } from 'statekeep/crud'
import { persist } from 'statekeep/persist'

/** A group of issues. */
export class Project extends Store.with({
  id: types.id,
  name: types.str,
  issues: types.listOf(() => Issue).linkedBy('project').cascade,
}) {}

/** Something to do. The API calls its link `projectId`. */
export class Issue extends Store.with({
  id: types.id,
  title: types.str,
  done: types.bool.default(false),
  project: types.objOf(Project).linkTo.alias('projectId'),
}) {}

class Tracker extends Store.with({ projects: collectionOf(Project), issues: collectionOf(Issue) }) {}

/** The app's state. */
export const tracker = new Tracker()

/** Says where the API keeps each collection. */
export const remote = crudRemote({ url: '/api', resources: { projects: '/projects', issues: '/issues' } })

/** Saves every edit on this device, and sends it when it can. */
export const saved = persist(tracker, { name: 'crud-example', remote })
