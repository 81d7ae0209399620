import { State, Store, types } from 'statekeep'

// One model in each form of class.

export class Address extends Store.with({ city: types.str }) {}

const fields = {
  id: types.id,
  title: types.str.alias('name'),
  secret: types.str.writeOnly,
  done: types.bool.default(false),
  shout: types.str.getter((todo) => todo.title?.toUpperCase()),
  tags: types.listOf(types.str),
  address: types.objOf(Address),
  open: types.bool.temp.default(false),
}

class Inferred extends Store.with(fields) {}

class Accessors extends Store {
  @State.byType(fields.id) accessor id
  @State.byType(fields.title) accessor title
  @State.byType(fields.secret) accessor secret
  @State.byType(fields.done) accessor done
  @State.byType(fields.shout) accessor shout
  @State.byType(fields.tags) accessor tags
  @State.byType(fields.address) accessor address
  @State.byType(fields.open) accessor open
}

@Store
class Decorated {
  @State.byType(fields.id) id
  @State.byType(fields.title) title
  @State.byType(fields.secret) secret
  @State.byType(fields.done) done
  @State.byType(fields.shout) shout
  @State.byType(fields.tags) tags
  @State.byType(fields.address) address
  @State.byType(fields.open) open
}

export const forms = [
  ['Store.with', Inferred],
  ['extends Store', Accessors],
  ['@Store', Decorated],
]
