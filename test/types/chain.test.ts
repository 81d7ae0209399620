import { autorun } from 'mobx'
import {
  applySnapshot,
  assign,
  clone,
  formatIssues,
  getErrors,
  getSnapshot,
  State,
  Store,
  types,
} from 'statekeep'
import { describe, expect, test, vi } from 'vitest'
import { brief, classOf, failures, issueOf, issuesOf, read } from './support.js'

const { str, int } = types

describe('a chain', () => {
  test('is immutable', () => {
    const base = str.trim
    expect([read(base.toUpper, ' a'), issueOf(base.required, null).code]).toEqual(['A', 'required'])
    expect([read(base, ' a'), read(base, null)]).toEqual(['a', null])
  })

  test('runs left to right, and its final value must be of the data type', () => {
    expect([read(int.add(1).mul(2), 1), read(int.mul(2).add(1), 1)]).toEqual([4, 3])
    expect(issueOf(str.trim.minLength(2), 'a ').code).toBe('minLength')
    expect(read(str.minLength(2).trim, 'a ')).toBe('a')
    expect([issueOf(int.div(2), 1).code, issueOf(types.float.sqrt, -1).code]).toEqual(['type', 'type'])
    expect(read(types.round.int, 2.4)).toBe(2)
  })

  test('a check before a transformer that changes the meaning speaks of input only', () => {
    const store = classOf(int.max(10).mul(100)).create({ value: 5 })
    expect([store.value, getErrors(store), issueOf(int.max(10).mul(100), 11).code]).toEqual([500, [], 'max'])
  })

  test('takes a value, a callback or a chain as an argument, whatever the order of fields', () => {
    const Range = Store.with({
      low: int.max(types.self.field('high')),
      step: int.upperBound((_value, { self }) => self.high),
      label: str.default((_value, { self }) => `up to ${String(self.high)}`),
      high: int.min((_value, { operator }) => operator?.floor ?? 0),
    })
    expect(Range.create({ low: 1, step: 9, high: 2 }).toJSON()).toEqual({
      low: 1,
      step: 2,
      label: 'up to 2',
      high: 2,
    })
    const issues = issuesOf(() => Range.create({ low: 3, high: 2 }, { operator: { id: 1, floor: 5 } }))
    expect(issues.map(({ path, context }) => [path[0], context])).toEqual([
      ['low', { limit: 2 }],
      ['high', { limit: 5 }],
    ])
    expect(Range.create({ low: 3 }).low).toBe(3)
  })

  test('plain assignment runs nothing, and validate: false skips constraints only', () => {
    const store = new (classOf(str.trim.email))()
    store.value = ' x '
    expect(store.value).toBe(' x ')
    expect(store.fromJSON({ value: ' x ' }, { validate: false }).value).toBe('x')
    expect(failures(() => store.fromJSON({ value: {} }, { validate: false }))).toEqual(['value type'])
  })

  test('works as a decorator, with an initializer or without', () => {
    class Note extends Store {
      @State.byType(str.trim.minLength(2)) accessor title = 'x'
      @State.alias('due_at') @State.byType(types.datetime) accessor due
      @State.byType(types.listOf(str).default(['new'])) tags
    }
    expect(new Note().toJSON()).toEqual({ title: 'x', due_at: null, tags: ['new'] })
    expect(failures(() => new Note().fromJSON({ due_at: 5 }))).toEqual(['title minLength', 'due_at type'])
  })

  test('the steps for indexes and log-in leave values alone', () => {
    const chain = str.index.unique.compoundIndex('a').compoundUnique('b').unqueryable.queryable.authIdentity
    const marked = chain.authByPassword.authBy(types.eq(types.input))
    expect([read(marked, 'x'), read(marked, null), issueOf(marked, {}).code]).toEqual(['x', null, 'type'])
    expect(marked['~field']({}).traits).toMatchObject({
      compoundIndex: ['a'],
      compoundUnique: ['b'],
      unqueryable: false,
    })
  })
})

describe('empty values', () => {
  test("required lets '' pass, and a missing key names a near miss", () => {
    expect([
      read(str.required, ''),
      issueOf(str.required, null).code,
      issueOf(str.present, null).code,
    ]).toEqual(['', 'required', 'present'])
    const Post = Store.with({ title: str.required, createdAt: int.required })
    expect(() => new Post().fromJSON({ Title: 'a', created_at: 1 })).toThrow(/"Title"[^]*"created_at"/)
  })

  test('the near miss of an optional field is warned of once', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const post = new (Store.with({ title: str }))()
    post.fromJSON({ Title: 'a' }).fromJSON({ Title: 'a' })
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"Title"')]])
    warn.mockRestore()
  })

  test('default fills a missing or null value, freshly, and later steps apply to it', () => {
    expect([read(int.default(3), null), read(int.default(3), ''), read(int.default(3), 0)]).toEqual([3, 3, 0])
    expect([new (classOf(str.default('a').toUpper))().value, read(types.default(2).int.required)]).toEqual([
      'A',
      2,
    ])
    let count = 0
    const Class = Store.with({
      n: int.default(() => ++count),
      data: types.any.default({ a: [] }),
      day: types.datetime.default('2020-01-01'),
    })
    const [first, second] = [new Class(), Class.create()]
    expect([first.n, second.n, first.day]).toEqual([1, 2, new Date('2020-01-01')])
    expect(first.data.a).not.toBe(second.data.a)
  })

  test('a default list or store is read in place', () => {
    const Inner = Store.with({ n: int.default(1) })
    const store = new (Store.with({
      inner: types.objOf(Inner).default({}),
      tags: types.listOf(str).default(['a']),
    }))()
    const { tags, inner } = store
    tags.push('b')
    expect(store.fromJSON({}).toJSON()).toEqual({ inner: { n: 1 }, tags: ['a'] })
    expect(store.tags).toBe(tags)
    expect(store.inner).toBe(inner)
  })

  test('nonNull gives the empty value; nullable lets a list be null', () => {
    expect([read(str.nonNull, null), read(int.nonNull), read(str.nonNull, 'a')]).toEqual(['', 0, 'a'])
    expect([read(types.listOf(str), null).length, read(types.dictOf(str).nullable, null)]).toEqual([0, null])
  })

  test('nonNull asks for a value where the type has no empty one', () => {
    expect(issueOf(types.datetime.nonNull, null).code).toBe('required')
  })

  test('an empty list is checked but not transformed', () => {
    expect([...read(types.listOf(str).append('x'), null)]).toEqual([])
    expect(issueOf(types.listOf(str).minLength(1), undefined).code).toBe('minLength')
    expect(read(str.transform(() => null).nonNull, 'a')).toBe('')
  })

  test('presentWith and presentWithout look at the other fields', () => {
    const Contact = Store.with({
      code: str.presentWith('phone'),
      phone: str,
      email: str.presentWithout(['phone', 'fax']),
      fax: str,
    })
    expect(failures(() => Contact.create({ phone: '1' }))).toEqual(['code presentWith'])
    expect(failures(() => Contact.create({}))).toEqual(['email presentWithout'])
    const contact = Contact.create({ fax: '1' })
    contact.phone = '2'
    expect(brief(getErrors(contact))).toEqual(['code presentWith'])
  })

  test('invalid is never valid, and a primary key is needed', () => {
    expect([issueOf(str.invalid, 'a').code, issueOf(str.invalid, null).code]).toEqual(['invalid', 'invalid'])
    expect([read(int.primary, '1'), issueOf(int.primary, null).code]).toEqual([1, 'required'])
  })
})

describe('calculated and temporary fields', () => {
  class Team extends Store.with({
    upper: str
      .getter(types.self.field('name').toUpper)
      .setter(types.self.assign('name', types.input.toLower)),
    name: str.required.maxLength(9),
    words: types.listOf(str).getter((self) => self.name?.split(' ')),
    draft: str.temp,
  }) {}

  test('are in toJSON and in no snapshot', () => {
    const team = Team.create({ name: 'a b', draft: 'x' })
    expect(team.toJSON()).toEqual({ upper: 'A B', name: 'a b', words: ['a', 'b'], draft: 'x' })
    expect([getSnapshot(team), clone(team).draft, new Team().upper]).toEqual([{ name: 'a b' }, null, null])
    expect(new Team().fromJSON(Team.create({ name: 'Ab' }).toJSON()).name).toBe('Ab')
  })

  test('a getter is observable, and a setter runs for assignment and input', () => {
    const team = Team.create({ upper: 'RED' })
    const seen = []
    const stop = autorun(() => seen.push(team.upper))
    team.upper = 'BLUE'
    assign(team, { upper: 'GREEN' })
    expect([seen, team.name]).toEqual([['RED', 'BLUE', 'GREEN'], 'green'])
    expect(failures(() => assign(team, { upper: 'FAR TOO LONG' }))).toEqual(['name maxLength'])
    stop()
  })

  test('without a setter, a write is refused', () => {
    const team = Team.create({ name: 'a' })
    expect(() => (team.words = [])).toThrow(/calculated/)
    expect(failures(() => assign(team, { words: ['b'] }))).toEqual(['words forbidden'])
  })
})

describe('random steps', () => {
  test('make a value for each instance, which a reload keeps', () => {
    const Code = Store.with({
      text: str.randomString(12),
      pin: str.default(types.randomDigits(4)),
      die: int.randomInt(1, 3),
      share: types.float.randomFloat(1.5, 2),
    })
    const codes = Array.from({ length: 200 }, () => Code.create())
    expect(new Set(codes.map((code) => code.text)).size).toBe(200)
    expect([...new Set(codes.map((code) => code.die))].sort((a, b) => a - b)).toEqual([1, 2, 3])
    for (const { text, pin, share } of codes) {
      expect(`${text} ${pin} ${share >= 1.5 && share < 2}`).toMatch(/^[!-~]{12} \d{4} true$/)
    }
    expect(getSnapshot(clone(codes[0]))).toEqual(getSnapshot(codes[0]))
  })
})

describe('output and class options', () => {
  test('format and encoders shape toJSON, and no snapshot', () => {
    class Theme extends Store.with({
      tint: str.hexColor.format(types.prepend('#')),
      day: types.datetime.formatDate('%Y'),
      times: types.listOf(types.datetime),
      none: str.format(() => 'x'),
    }) {
      static config = { encoders: { datetime: (date) => +date } }
    }
    const theme = Theme.create({ tint: '#fff', day: new Date(0), times: [new Date(5)] })
    expect(theme.toJSON()).toEqual({ tint: '#fff', day: '1970', times: [5], none: null })
    expect(getSnapshot(theme)).toEqual({
      tint: 'fff',
      day: '1970-01-01T00:00:00.000Z',
      times: ['1970-01-01T00:00:00.005Z'],
      none: null,
    })
  })

  test('keys and alias name the JSON, and fromJSON reports those names', () => {
    class Row extends Store.with({ dueAt: int.min(1), userID: str.alias('who'), tags: types.listOf(str) }) {
      static config = { keys: 'snake_case', trim: true }
    }
    expect(new Row().fromJSON({ due_at: 1, who: ' a ', tags: [' b'] }).toJSON()).toEqual({
      due_at: 1,
      who: 'a',
      tags: ['b'],
    })
    expect(failures(() => new Row().fromJSON({ due_at: 0 }))).toEqual(['due_at min'])
    expect(failures(() => Row.create({ dueAt: 0 }))).toEqual(['dueAt min'])
  })

  test('extra ignores, forbids or keeps unknown keys', () => {
    const json = { value: 1, other: [2] }
    expect(new (classOf(int))().fromJSON(json).toJSON()).toEqual({ value: 1 })
    expect(failures(() => classOf(int, { extra: 'forbid' }).create(json))).toEqual(['other extra'])
    const Open = classOf(int, { extra: 'allow' })
    const reloaded = new Open()
    applySnapshot(reloaded, getSnapshot(new Open().fromJSON(json)))
    expect(reloaded.toJSON()).toEqual(json)
  })
})

describe('messages', () => {
  test('are templates over the context, replaced by class or at display time', () => {
    expect(issueOf(int.min(13), 1)).toEqual({
      path: ['value'],
      code: 'min',
      context: { limit: 13 },
      message: 'must be at least 13',
    })
    const store = new (classOf(int.min(13), { messages: { min: 'minst {limit}' } }))()
    expect(() => assign(store, { value: 1 })).toThrow('minst 13')
    store.value = 1
    expect(getErrors(store)[0].message).toBe('minst 13')
    expect(formatIssues(getErrors(store), { min: '≥ {limit}' })).toMatchObject([
      { path: ['value'], message: '≥ 13' },
    ])
  })

  test('validate answers with true, nothing, false or a message', () => {
    const answer = (value, message?) =>
      issueOf(
        int.validate(() => value, message),
        1,
      )?.message
    expect([answer(true), answer(undefined), answer(false), answer(false, 'no'), answer('bad')]).toEqual([
      undefined,
      undefined,
      'is invalid',
      'no',
      'bad',
    ])
    expect(issueOf(str.validate(types.length(6, 16), 'six to sixteen'), 'a').message).toBe('six to sixteen')
    expect(answer(Promise.resolve(true))).toMatch(/async/)
    expect(
      issueOf(
        types.any.validate((value) => value.a.b),
        {},
      ).code,
    ).toBe('validate')
  })

  test('never quote a writeOnly value', () => {
    const Account = Store.with({
      password: str.writeOnly.validate((text) => `${text} is too common`),
      again: str.temp.eq(types.self.field('password')),
      pin: int.writeOnly,
      key: types.custom({ parse: JSON.parse, serialize: JSON.stringify }).writeOnly,
    })
    const issues = issuesOf(() =>
      Account.create({ password: 'secret', again: 'x', pin: 'secret', key: 'secret' }),
    )
    expect(issues).toHaveLength(4)
    expect(JSON.stringify(issues)).not.toContain('secret')
  })
})
