import fc from 'fast-check'
import { collectionOf, parseQuery, State, Store, types } from 'statekeep'
import { describe, expect, it } from 'vitest'
import { ids, makeLibrary, thrown } from '../library.js'

describe('the form with descriptors and instructions', () => {
  const { books, authors } = makeLibrary()

  it.each([
    ['', {}, ['sea', 'sky', 'ice', 'ash']],
    ['?year=2001&title[_prefix]=The', { year: 2001, title: { _prefix: 'The' } }, ['sea']],
    ['title[_contains]=a+i', { title: { _contains: 'a i' } }, ['ice']],
    ['title%5B_containsi%5D=SEA', { title: { _containsi: 'SEA' } }, ['sea', 'ice']],
    ['title[_prefixi]=s&title[_suffix]=y', { title: { _prefixi: 's', _suffix: 'y' } }, ['sky']],
    ['title[_suffixi]=SH', { title: { _suffixi: 'SH' } }, ['ash']],
    ['title[_gt]=T', { title: { _gt: 'T' } }, ['sea', 'ice']],
    ['year[_gte]=1999&year[_lt]=2001', { year: { _gte: 1999, _lt: 2001 } }, ['sky']],
    ['price[_lte]=5.5', { price: { _lte: '5.5' } }, ['sky']],
    ['added[_on]=2021-10-24', { added: { _on: '2021-10-24' } }, ['ice']],
    ['inPrint=false', { inPrint: false }, ['ash']],
    ['format=audio', { format: 'audio' }, ['sky']],
    ['authorId=null', { authorId: null }, ['ash']],
    ['author[name]=South%20Press', { 'author.name': 'South Press' }, ['ice']],
    ['tag_ids[_and][]=new&tag_ids[_and][]=sale', { tag_ids: { _and: ['new', 'sale'] } }, ['sky']],
    ['tags[_or]=new&tags[_or]=none', { tags: { _or: ['new', 'none'] } }, ['sea', 'sky']],
    [
      '_order=-year,title&_skip=1&_limit=2',
      { _order: ['-year', 'title'], _skip: 1, _limit: 2 },
      ['ice', 'sky'],
    ],
    [
      '_order[0][year]=DESC&_order[1][title]=-1&_limit=1',
      { _order: [{ year: 'DESC' }, { title: -1 }], _limit: 1 },
      ['ice'],
    ],
    ['_pageNumber=2&_pageSize=3', { _page_number: 2, _page_size: 3 }, ['ash']],
    ['_page_no=2&_page_size=3', { _pageNo: 2, _pageSize: 3 }, ['ash']],
  ])('%s', (text, object, matches) => {
    for (const query of [books.find(text), books.find(object), books.find(new URLSearchParams(text))]) {
      expect(ids(query.exec())).toEqual(matches)
      expect(ids(books.find(query.toQueryString()).exec())).toEqual(matches)
    }
  })

  it('shapes with _pick, _omit and nested _includes', () => {
    const object = {
      id: 'north',
      _pick: ['name'],
      _includes: [
        { books: { year: 1999, _pick: ['id'], _includes: [{ tags: { _omit: ['books', 'id'] } }] } },
      ],
    }
    const json = [
      { name: 'North Press', books: [{ id: 'sky', tags: [{ label: 'New' }, { label: 'Sale' }] }] },
    ]
    expect(authors.find(object).toJSON()).toEqual(json)
    expect(authors.find(authors.find(object).toQueryString()).toJSON()).toEqual(json)
    expect(books.find('id=ice&_pick=id&_includes=author').toJSON()[0].author.name).toBe('South Press')
  })

  it('writes a readable string back', () => {
    const text = 'title[_contains]=sea&_order=-year&_pageSize=20'
    expect(books.find(text).toQueryString()).toBe(text)
    expect(parseQuery(text)).toEqual({ title: { _contains: 'sea' }, _order: '-year', _pageSize: '20' })
    expect(() => books.find(() => true).toQueryString()).toThrow(/a function cannot be written/)
  })

  it('keeps any text literal, there and back', () => {
    const { books } = makeLibrary()
    const titles = fc.oneof(
      fc.constantFrom('null', '007', 'true', '.*', 'a&b=c', '[x]', '100%', 'a,b', ' '),
      fc.string({ unit: 'grapheme' }),
    )
    const property = fc.property(titles, (title) => {
      books.get('ash').title = title
      for (const filter of [
        { title },
        { title: { $in: [title, null] } },
        { title: { $prefix: title, $suffix: title }, id: 'ash' },
      ]) {
        expect(ids(books.find(books.find(filter).toQueryString()).exec())).toEqual(['ash'])
      }
    })
    fc.assert(property, { seed: 1, numRuns: 60 })
  })

  it('carries the values of untyped fields as JSON, and reads JSON names', () => {
    class Row extends Store.with({ id: types.id, value: State.byVal, dueAt: types.int }) {
      static config = { keys: 'snake_case' }
    }
    const values = [1, '1', true, null, { a: [1] }, [], [2, 'x']]
    const { rows } = Store.with({ rows: collectionOf(Row) }).create({
      rows: values.map((value, id) => ({ id, value, dueAt: id })),
    })
    values.forEach((value, id) =>
      expect(ids(rows.find(rows.find({ value }).toQueryString()).exec())).toEqual([String(id)]),
    )
    expect(rows.one('due_at=2').id).toBe('2')
  })

  it('allows a pattern in text only when told to', () => {
    for (const text of [
      'title[_match]=^S',
      'title[_matchi]=^S',
      'title[_regex]=^S',
      'title[_json]={"_match":"^S"}',
    ]) {
      expect(() => books.find(text)).toThrow(/needs parseQuery\(text, \{ regex: true \}\)/)
    }
    expect(ids(books.find(parseQuery('title[_matchi]=^S', { regex: true })).exec())).toEqual(['sky', 'ice'])
    expect(ids(books.find({ title: { _match: '^S' } }).exec())).toEqual(['sky'])
    expect(thrown(() => books.find(parseQuery({ _includes: [{ tags: 'label[_match]=x' }] }))).code).toBe(
      'forbidden',
    )
  })

  it.each([
    'notes=x',
    'notes[_prefix]=x',
    '_order=notes',
    '_or[0][notes]=x',
    'author.secret=x',
    'author[secret][_gt]=a',
    '_includes[0][author][secret]=x',
    { notes: { _contains: 'x' } },
    { notes: 'x', _limit: 1 },
    parseQuery({ notes: 'x' }),
  ])('refuses the hidden field in %o', (filter) => {
    expect(thrown(() => books.find(filter)).code).toBe('forbidden')
  })

  it('refuses a hidden field inside a whole object', () => {
    class Login extends Store.with({ name: types.str, pin: types.str.writeOnly }) {}
    const Door = Store.with({ id: types.id, logins: types.listOf(Login), byRole: types.dictOf(Login) })
    const { doors } = Store.with({ doors: collectionOf(Door) }).create({
      doors: [{ logins: [{ name: 'a' }] }],
    })
    for (const text of [
      'logins[_eq][pin]=1',
      'logins[_ne][0][pin]=1',
      'byRole[_eq][a][pin]=1',
      'logins[_elemMatch][pin]=1',
    ]) {
      expect([text, thrown(() => doors.find(text)).code]).toEqual([text, 'forbidden'])
    }
    expect(doors.find('logins[_eq][name]=a').count()).toBe(1)
  })

  it('cannot loosen another filter with a collation, nor lift what is set after it', () => {
    const loose = '_collation[locale]=en&_collation[strength]=1'
    for (const filters of [
      [{ title: 'SKY' }, loose],
      [loose, { $or: [{ year: 0 }, { topics: { $elemMatch: { $in: ['FIRE'] } } }] }],
      ['title=SKY', loose],
      [{ title: 'SKY', _collation: { locale: 'en' } }, loose],
    ]) {
      expect(() => books.find(...filters)).toThrow(
        /^_collation .* another filter asks of Book\.(title|topics)/,
      )
    }
    expect(ids(books.find({ year: 1999, author: 'north' }, `title=SKY&${loose}`).exec())).toEqual(['sky'])
    expect(books.find({ title: 'SKY', _collation: { locale: 'en', strength: 1 } }, loose).count()).toBe(1)
    expect(books.find('_limit=9&_pick=title').limit(1).pick('id').toJSON()).toEqual([{ id: 'sea' }])
  })

  it('reads back an infinite bound', () => {
    const text = books.find({ year: { $gt: -Infinity, $lt: Infinity } }).toQueryString()
    expect(ids(books.find(text).exec())).toEqual(['sea', 'sky', 'ice'])
  })

  it('refuses an internal field', () => {
    const Door = Store.with({ id: types.id, code: types.str.internal })
    const { doors } = new (Store.with({ doors: collectionOf(Door) }))()
    expect(['code=1', '_order=code'].map((text) => thrown(() => doors.find(text)).code)).toEqual([
      'forbidden',
      'forbidden',
    ])
  })

  it('leaves hidden fields to filters in code', () => {
    expect(authors.find({ secret: 'x' }, '_limit=5').order('secret').count()).toBe(1)
  })

  it.each([
    ['title', /must be name=value/],
    ['title[_gt=a', /must be name=value/],
    ['=a', /must be name=value/],
    ['title=100%', /bad % escape/],
    ['title=a&title[_gt]=b', /both as a value and with keys/],
    ['title=a&title=b', /must be text, not an array/],
    ['title[$regex]=a', /"\$regex" is not allowed/],
    ['title[_has]=a', /"_has" is not an operator/],
    ['year=1,234', /ambiguous/],
    ['year[_gt]=', /needs a value/],
    ['_pageNumber=0', /at least 1/],
    ['_limit=ten', /must be an integer/],
    ['__proto__[x]=1', /no field "__proto__"/],
    ['title[_json]=x', /JSON text/],
    [`title=${'a'.repeat(20_000)}`, /the limit is 16384/],
    [`a${'[a]'.repeat(100)}=1`, /nests past 32/],
  ])('refuses a malformed string: %#', (text, message) => {
    expect(() => books.find(text)).toThrow(message)
    expect({}.x).toBeUndefined()
  })
})
