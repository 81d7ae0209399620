// Compiled by statekeep.mjs, as it stands and without the `accessor` keyword.
export function declareBoard({ State, Store, types }, fields) {
  class Owner extends Store {
    @State.byType(fields.name) accessor name
    @State.byType(fields.email) accessor email
  }
  class Task extends Store {
    @State.byType(fields.id) accessor id
    @State.byType(fields.title) accessor title
    @State.byType(fields.done) accessor done
    @State.byType(fields.priority) accessor priority
    @State.byType(fields.createdAt) accessor createdAt
    @State.byType(fields.tags) accessor tags
    @State.byType(types.objOf(Owner).required) accessor owner
  }
  return class Board extends Store {
    @State.byType(types.listOf(Task)) accessor tasks
  }
}
