// The tracker with decorators. start.bench.mjs has `statekeep/vite` compile it.
import { collectionOf, State, Store } from 'statekeep'
import { issueFields, Project } from './tracker.mjs'

class Issue extends Store {
  @State.byType(issueFields.id) accessor id
  @State.byType(issueFields.title) accessor title
  @State.byType(issueFields.body) accessor body = ''
  @State.byType(issueFields.state) accessor state
  @State.byType(issueFields.updated) accessor updated
  @State.byType(issueFields.tags) accessor tags = []
  @State.byType(issueFields.project) accessor project
}

export class DecoratedTracker extends Store {
  @State.byType(collectionOf(Project)) accessor projects
  @State.byType(collectionOf(Issue)) accessor issues
}
