import bcrypt from 'bcryptjs'
import fc from 'fast-check'
import { applySnapshot, assign, collectionOf, getErrors, getSnapshot, Store, types } from 'statekeep'
import { authenticate, checkPassword, salt } from 'statekeep/server'
import { describe, expect, test } from 'vitest'

class Account extends Store.with({
  id: types.id,
  email: types.str.trim.toLower.email.unique.authIdentity,
  handle: types.str.authIdentity.alias('user_name'),
  password: types.str.length(8, 40).pipe(salt(4)).authByPassword,
  code: types.str.authBy(types.eq(types.input)),
  token: types.str.pipe(salt(4)).authBy((hash, { input }) => checkPassword(hash, input)),
}) {}
class Accounts extends Store.with({ accounts: collectionOf(Account) }) {}

const password = 'correct horse'

describe('salt', () => {
  test('stores a fresh bcrypt hash, which toJSON hides and a snapshot keeps', () => {
    const account = Account.create({ password })
    expect(bcrypt.compareSync(password, account.password)).toBe(true)
    expect(Account.create({ password }).password).not.toBe(account.password)
    expect(account.toJSON()).not.toHaveProperty('password')
    const restored = new Account()
    applySnapshot(restored, getSnapshot(account))
    expect(restored.password).toBe(account.password)
    expect(getErrors(restored)).toEqual([])
    assign(account, { password: 'another one' })
    expect([
      checkPassword(account.password, 'another one'),
      checkPassword(account.password, password),
    ]).toEqual([true, false])
  })

  test('costs 10 rounds by default', () => {
    expect(Store.with({ password: types.str.pipe(salt()) }).create({ password }).password).toMatch(
      /^\$2b\$10\$/,
    )
    expect(() => salt(3)).toThrow(/from 4 to 31/)
  })

  test('refuses what bcrypt would cut short, without quoting it', () => {
    expect(() => Account.create({ password: '🙂'.repeat(19) })).toThrow(
      /^Account.password: must be at most 72 bytes[^🙂]*$/u,
    )
    const { token } = Account.create({ token: 'a'.repeat(72) })
    expect([checkPassword(token, 'a'.repeat(72)), checkPassword(token, 'a'.repeat(73))]).toEqual([
      true,
      false,
    ])
  })
})

describe('a password with a NUL', () => {
  test.each([
    ['abc', 'abc\0abc'],
    ['', '\0'],
    ['a\0b', 'a\0b\0a\0b'],
    ['é'.repeat(20), `${'é'.repeat(20)}\0${'é'.repeat(20)}`],
    ['a'.repeat(40), `${'a'.repeat(40)}\0${'a'.repeat(31)}`],
    ['a'.repeat(71), `${'a'.repeat(71)}\0`],
  ])('does not match the shorter %j, and is not stored as that', (short, long) => {
    const hash = bcrypt.hashSync(short, 4)
    expect([checkPassword(hash, short), checkPassword(hash, long)]).toEqual([true, false])
    expect(() => Account.create({ token: long })).toThrow(/^Account.token: (has a NUL|must be at most 72)/)
  })

  test('is turned down only if bcrypt confuses it with a shorter one, so stored hashes keep working', () => {
    const texts = fc.string({ unit: fc.constantFrom('a', 'é', '\0'), maxLength: 5 })
    const property = fc.property(texts, (text) => {
      const hash = bcrypt.hashSync(text, 4)
      const isConfused = text.split('').some((_, length) => bcrypt.compareSync(text.slice(0, length), hash))
      expect(checkPassword(hash, text)).toBe(!isConfused)
    })
    fc.assert(property, { seed: 1, numRuns: 50, examples: [['a\0é'], ['a\0a'], ['a\0']] })
  })
})

test.each([
  [null, password],
  [password, password],
  ['$2b$99$'.padEnd(60, 'a'), password],
  [bcrypt.hashSync('5', 4), 5],
  [bcrypt.hashSync('undefined', 4), undefined],
])('checkPassword(%j, %j) is false', (hash, text) => expect(checkPassword(hash, text)).toBe(false))

describe('authenticate', () => {
  const { accounts } = new Accounts()
  const admin = accounts.add({
    email: 'admin@example.com',
    handle: 'admin',
    password,
    code: '123456',
    token: 'key',
  })
  accounts.add({ email: 'invited@example.com' })
  accounts.add({ handle: 'shared', password })
  accounts.add({ handle: 'shared', password })
  const { email } = admin

  test.each([
    { email, password },
    { email: ' Admin@Example.com ', password, remember: true },
    { user_name: 'admin', password },
    { handle: 'admin', code: '123456' },
    { email, token: 'key' },
  ])('finds the record for %j', (credentials) => expect(authenticate(accounts, credentials)).toBe(admin))

  test.each([
    { email, password: 'wrong horse' },
    { email, password: admin.password },
    { email, password, code: '000000' },
    { email, token: 'wrong' },
    { email, password: '' },
    { email },
    { password },
    { email: null, password },
    { email: 'nobody@example.com', password },
    { email: 'invited@example.com', password },
    { email: 'invited@example.com', code: 'any' },
    { email, handle: 'shared', password },
    { handle: 'shared', password },
    { email: { $ne: null }, password },
    { email, password: { $ne: null } },
    { email, code: { $ne: null } },
    null,
  ])('gives null for %j', (credentials) => expect(authenticate(accounts, credentials)).toBeNull())

  test('names the step that a class lacks', () => {
    const Root = Store.with({
      items: collectionOf(Store.with({ id: types.id, name: types.str.authIdentity })),
    })
    expect(() => authenticate(new Root().items, {})).toThrow(/needs a field with authBy or authByPassword/)
  })
})

test('a temp field signs in by a code that another collection holds', () => {
  class Code extends Store.with({ id: types.id, email: types.str, value: types.str }) {}
  class Guest extends Store.with({
    id: types.id,
    email: types.str.authIdentity,
    code: types.str.authBy(
      types
        .crossFetch(() => Code, 'email')
        .field('value')
        .eq(types.input),
    ).temp,
  }) {}
  const { guests } = Store.with({ guests: collectionOf(Guest), codes: collectionOf(Code) }).create({
    guests: [{ id: 'with', email: 'with@example.com' }, { email: 'without@example.com' }],
    codes: [{ email: 'with@example.com', value: '1234' }],
  })
  expect(authenticate(guests, { email: 'with@example.com', code: '1234' }).id).toBe('with')
  expect(authenticate(guests, { email: 'with@example.com', code: '4321' })).toBeNull()
  expect(authenticate(guests, { email: 'without@example.com', code: '1234' })).toBeNull()
})

test.each(['stored', 'temp'])(
  'an empty %s field signs in only through a check that looks elsewhere',
  (kind) => {
    const signsIn = (check, code) => {
      const type = types.str.authBy(check)
      const Guest = Store.with({
        id: types.id.authIdentity,
        pin: types.str,
        code: kind === 'temp' ? type.temp : type,
      })
      const { guests } = Store.with({ guests: collectionOf(Guest) }).create({
        guests: [{ id: 'g', pin: '7' }],
      })
      return !!authenticate(guests, { id: 'g', code })
    }
    expect(signsIn((held, { input }) => String(held) === input, 'null')).toBe(false)
    expect(signsIn(types.default('open').eq(types.input), 'open')).toBe(false)
    const byPin = types.self.field('pin').eq(types.input)
    expect([signsIn(byPin, '7'), signsIn(byPin, '8')]).toEqual([true, false])
  },
)
