// Every statement after the class is a mistake. inference.test.ts reads what the compiler says of each.
import { assign, Store, types } from 'statekeep'

class Team extends Store.with({ name: types.str.required, size: types.int }) {}

void types.int.trim
void types.str.minlength(1)
Team.create({ size: 1 })
assign(new Team(), { size: 'large' })
assign(new Team(), { names: 'a' })
