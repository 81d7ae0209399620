const { Store, types } = require('statekeep')
const { checkPassword, salt } = require('statekeep/server')

test('the server entry finds bcryptjs', () => {
  const user = Store.with({ password: types.str.pipe(salt(4)) }).create({ password: 'secret' })
  expect([checkPassword(user.password, 'secret'), checkPassword(user.password, 'other')]).toEqual([
    true,
    false,
  ])
})
