import { clone, types } from 'statekeep'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { classOf, issueOf, read } from './support.js'

const { date, datetime } = types

describe.each([
  ['UTC', 0],
  ['Pacific/Honolulu', 600],
  ['Asia/Kathmandu', -345],
])('in %s', (zone, offset) => {
  beforeAll(() => {
    vi.stubEnv('TZ', zone)
    expect(new Date(2020, 0, 1).getTimezoneOffset()).toBe(offset)
  })
  afterAll(() => void vi.unstubAllEnvs())

  test.each([
    ['2020-03-04T05:06:07Z', '2020-03-04T05:06:07.000Z'],
    ['2020-03-31 05:06:07.123456', '2020-03-31T05:06:07.123Z'],
    ['2020-03-04T05:06', '2020-03-04T05:06:00.000Z'],
    ['2020-03-04T00:00:00+05:45', '2020-03-03T18:15:00.000Z'],
    ['2020-03-04 23:00:00 -1000', '2020-03-05T09:00:00.000Z'],
    ['2020-03-04 12:00:00+02', '2020-03-04T10:00:00.000Z'],
    ['2020-02-29', '2020-02-29T00:00:00.000Z'],
    ['0050-01-31T00:00:00Z', '0050-01-31T00:00:00.000Z'],
    ['1890-01-01 00:53:28+00:53:28', '1890-01-01T00:00:00.000Z'],
    ['1880-01-01T00:00:00-04:56:02', '1880-01-01T04:56:02.000Z'],
    ['20300102T030405Z', '2030-01-02T03:04:05.000Z'],
    ['20300102T030405,5+0530', '2030-01-01T21:34:05.500Z'],
    ['20300102T0304', '2030-01-02T03:04:00.000Z'],
    ['20300102', '2030-01-02T00:00:00.000Z'],
    [253402300799999, '9999-12-31T23:59:59.999Z'],
    [1e11, '1973-03-03T09:46:40.000Z'],
    ['1583298367000', '2020-03-04T05:06:07.000Z'],
  ])('datetime reads %s', (input, iso) => {
    expect(classOf(datetime).create({ value: input }).toJSON().value).toBe(iso)
  })

  test.each([
    '2020-03-04',
    '2020/03/04',
    '2020/3/4',
    '20200304',
    '20200304T233000-1000',
    'March 4, 2020',
    '4 Mar 2020',
    'Wed, 04-mar-2020',
    'Mar. 4th 2020',
    '2020-03-04T23:30:00-10:00',
    '2020-03-04 00:10:00+05:45',
  ])('date reads %s', (input) => {
    expect(read(date, input)).toBe('2020-03-04')
  })

  test('a Date gives its UTC day at UTC midnight, and else its local day', () => {
    const dates = [new Date('2020-03-04'), new Date(2020, 2, 4), new Date(2020, 2, 4, 23, 59)]
    expect(dates.map((each) => read(date, each))).toEqual(['2020-03-04', '2020-03-04', '2020-03-04'])
  })

  test.each([
    [date, '03/04/2020', /ambiguous/],
    [datetime, '03.04.2020 10:00', /ambiguous/],
    [date, 'February 30, 2020', /no such day/],
    [datetime, '2021-02-29T00:00:00Z', /no such day/],
    [datetime, '2020-01-01T25:00Z', /no such day or time/],
    [datetime, 1583298367, /epoch\('s'\)/],
    [datetime, new Date(NaN), /Invalid Date/],
    [datetime, 253402300800000, /Divide microseconds/],
    [datetime, '1709287200000000', /Divide microseconds/],
    [datetime.epoch('ms'), -1e16, /Divide microseconds/],
    [datetime.epoch('s'), 1709287200000, /epoch\('ms'\)/],
    [datetime, '20300230T000000Z', /no such day/],
    [date, '20301301', /no such day/],
    [datetime.required, '', /required/],
    [date.required, ' ', /required/],
    [datetime.strict, '', /other text/],
    [date.strict, '20200304', /other text/],
    [date, 'Marchy 4 2020', /other text/],
    [date.strict, '2020/03/04', /other text/],
    [datetime.strict, '2020-03-04 05:06', /other text/],
  ])('%#: an error names the cause', (chain, input, cause) => {
    expect(issueOf(chain, input).message).toMatch(cause)
  })

  test.each([
    ['second', '2020-12-31T23:59:59', '2021-01-01T00:00:00'],
    ['minute', '2020-12-31T23:59:00', '2021-01-01T00:00:00'],
    ['hour', '2020-12-31T23:00:00', '2021-01-01T00:00:00'],
    ['day', '2020-12-31T00:00:00', '2021-01-01T00:00:00'],
    ['month', '2020-12-01T00:00:00', '2021-01-01T00:00:00'],
    ['year', '2020-01-01T00:00:00', '2021-01-01T00:00:00'],
  ])('the start of a %s is in UTC', (unit, start, next) => {
    const value = '2020-12-31T23:59:59.999Z'
    expect(read(datetime.startOf(unit), value)).toEqual(new Date(`${start}Z`))
    expect(read(datetime.startOfNext(unit), value)).toEqual(new Date(`${next}Z`))
  })

  test('the month after January 31 is February', () => {
    expect(read(date.startOfNext('month'), '2021-01-31')).toBe('2021-02-01')
  })

  test('formatDate shapes toJSON only', () => {
    const pattern = '%a %A %-d %b %B %y %j %I:%M%p %f %F %T %z %% %q'
    const store = classOf(datetime.formatDate(pattern)).create({ value: '2020-03-04T00:06:07.5Z' })
    expect(store.toJSON().value).toBe(
      'Wed Wednesday 4 Mar March 20 064 12:06AM 500000 2020-03-04 00:06:07 +0000 % %q',
    )
    expect(clone(store).value).toEqual(new Date('2020-03-04T00:06:07.5Z'))
    expect(classOf(date.formatDate('%d.%m.%Y')).create({ value: '2020-03-04' }).toJSON().value).toBe(
      '04.03.2020',
    )
  })

  test('before and after compare a day with the day of their limit', () => {
    expect(issueOf(date.before(new Date(2020, 2, 4, 12)), '2020-03-04').code).toBe('before')
    expect(read(date.after(new Date(2020, 2, 4, 23)), '2020-03-05')).toBe('2020-03-05')
  })

  test.each(['', '  '])('the empty text %j is null, or the default', (text) => {
    expect([read(date, text), read(datetime, text), read(datetime.epoch('s'), text)]).toEqual([
      null,
      null,
      null,
    ])
    expect(read(date.default('2020-03-04'), text)).toBe('2020-03-04')
  })

  test('eight digits are a number where the field takes epoch numbers', () => {
    expect(read(datetime.epoch('s'), '20300102')).toEqual(new Date(20300102000))
  })

  test('epoch names the unit of any number', () => {
    expect([read(datetime.epoch('ms'), -5), read(datetime.epoch('s'), '2')]).toEqual([
      new Date(-5),
      new Date(2000),
    ])
  })
})
