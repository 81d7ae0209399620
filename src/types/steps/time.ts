import { StatekeepError } from '../../store/errors.js'
import { isDate, isDay, MONTHS, parseDatetime, parseDay } from '../data/time.js'
import { checker, transformer, type Addition, type Modifiers } from './define.js'

/** A unit of `startOf` and `startOfNext`. */
export type TimeUnit = 'second' | 'minute' | 'hour' | 'day' | 'month' | 'year'

const UNITS = ['year', 'month', 'day', 'hour', 'minute', 'second']
const WEEKDAYS = ['Sun', 'Mon', 'Tues', 'Wednes', 'Thurs', 'Fri', 'Satur']

const isTime = (value: unknown): value is Date | string => isDate(value) || isDay(value)

function utcParts(date: Date): number[] {
  return [
    date.getUTCFullYear(),
    date.getUTCMonth(),
    date.getUTCDate(),
    date.getUTCHours(),
    date.getUTCMinutes(),
    date.getUTCSeconds(),
  ]
}

function startOf(value: Date | string, unit: TimeUnit, ahead: number): Date | string {
  const level = UNITS.indexOf(unit)
  if (level < 0)
    throw new StatekeepError('argument', `"${unit}" is not a unit of time. Use one of ${UNITS.join(', ')}`)
  const date = new Date(value)
  const parts = utcParts(date).slice(0, level + 1)
  parts[level] += ahead
  const [year, month = 0, day = 1, hour = 0, minute = 0, second = 0] = parts
  date.setUTCFullYear(year, month, day)
  date.setUTCHours(hour, minute, second, 0)
  return isDate(value) ? date : date.toISOString().slice(0, 10)
}

/** strftime, in UTC and in English. `%-d` drops the padding; an unknown code stays as it is. */
function strftime(value: Date | string, pattern: string): string {
  const date = new Date(value)
  const [year, month, day, hour, minute, second] = utcParts(date)
  const weekday = date.getUTCDay()
  const yearDay = Math.floor((+date - +startOf(date, 'year', 0)) / 864e5)
  const numbers: Record<string, number> = {
    Y: year,
    y: year % 100,
    m: month + 1,
    d: day,
    e: day,
    j: yearDay + 1,
    H: hour,
    I: hour % 12 || 12,
    M: minute,
    S: second,
    f: date.getUTCMilliseconds() * 1000,
    w: weekday,
    u: weekday || 7,
    s: Math.floor(+date / 1000),
    U: Math.floor((yearDay + 7 - weekday) / 7),
    W: Math.floor((yearDay + 7 - ((weekday + 6) % 7)) / 7),
  }
  const widths: Record<string, number> = { Y: 4, j: 3, f: 6, w: 1, u: 1, s: 1 }
  const words: Record<string, string> = {
    B: MONTHS[month],
    b: MONTHS[month].slice(0, 3),
    A: `${WEEKDAYS[weekday]}day`,
    a: WEEKDAYS[weekday].slice(0, 3),
    p: hour < 12 ? 'AM' : 'PM',
    z: '+0000',
    Z: 'UTC',
    '%': '%',
  }
  const groups: Record<string, string> = {
    F: '%Y-%m-%d',
    T: '%H:%M:%S',
    X: '%T',
    R: '%H:%M',
    D: '%m/%d/%y',
    x: '%D',
    c: '%a %b %e %T %Y',
  }
  return pattern.replace(/%(-?)(.)/g, (whole, unpadded: string, code: string) => {
    if (code in groups) return strftime(date, groups[code])
    if (!(code in numbers)) return words[code] ?? whole
    const width = unpadded ? 0 : (widths[code] ?? 2)
    return String(numbers[code]).padStart(width, code === 'e' ? ' ' : '0')
  })
}

/** How long after `limit` a value is. A day is compared with the limit's day. */
function distance(value: unknown, limit: unknown): number {
  let other = limit
  if (isDay(value)) other = parseDay(limit)
  else if (typeof limit === 'string') other = parseDatetime(limit)
  return isTime(value) && other != null ? +new Date(value) - +new Date(other as Date) : NaN
}

/** The present moment. */
export const now = (): Date => new Date()

/** The step that fills null with the present moment. */
export const defaultsToNow: Addition = {
  isDefault: true,
  tidies: true,
  takesNull: true,
  generates: true,
  transform: (value) => value ?? now(),
}

/** The steps for dates and times. */
export function timeSteps(): Modifiers {
  return {
    startOf: transformer(isTime, (value, unit: TimeUnit) => startOf(value, unit, 0), { tidies: true }),
    startOfNext: transformer(isTime, (value, unit: TimeUnit) => startOf(value, unit, 1)),
    formatDate: transformer(isTime, strftime, { formats: true }),
    before: checker((value, limit) => distance(value, limit) < 0, 'must be before {limit}', {
      limits: ['limit'],
    }),
    after: checker((value, limit) => distance(value, limit) > 0, 'must be after {limit}', {
      limits: ['limit'],
    }),
    epoch: (epoch: 's' | 'ms') => ({ traits: { epoch } }),
    createdAt: defaultsToNow,
  }
}
