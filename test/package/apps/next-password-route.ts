import { Store, types } from 'statekeep'
import { checkPassword, salt } from 'statekeep/server'

class Account extends Store.with({ password: types.str.pipe(salt(4)) }) {}

export function POST() {
  try {
    return Response.json(checkPassword(Account.create({ password: 'secret' }).password, 'secret'))
  } catch (error) {
    return Response.json(String(error))
  }
}
