import { Failure } from '../core/step.js'
import type { Traits } from '../core/traits.js'
import { wrongType, type DataType } from '../core/data-type.js'
import { isText, NUMBER_TEXT } from './scalars.js'

/** English month names, for reading and for `formatDate`. */
export const MONTHS =
  /* @__PURE__ */ 'January February March April May June July August September October November December'.split(
    ' ',
  )

const DATETIME = 'a date and time such as 2020-12-31T23:59:00Z'
const DAY = 'a day such as 2020-12-31'
const ISO =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?(?:Z|UTC|GMT|([+-])([01]\d|2[0-3])(?::?([0-5]\d)(?::?([0-5]\d))?)?))?)?$/i
/** ISO's basic format, which has no separators: `20201231T235900Z`. The last group is all that follows the time. */
const BASIC = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?(\D.*)?)?$/i
/** The start of the year 10000. A larger epoch number is in another unit, such as microseconds. */
const EPOCH_LIMIT = 253_402_300_800_000
const CANONICAL = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/
/** What `toISOString` writes, and so what every stored date is. It takes February 29 in any year. */
const STORED =
  /^[1-9]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d)|(?:0[13-9]|1[0-2])-30|(?:0[13578]|1[02])-31)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/
/** The days from March 1 of the year 0 to the start of 1970. */
const DAYS_BEFORE_1970 = 719_468
const WITH_MONTH_NAME =
  /^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?(?:(\d\d?)(?:st|nd|rd|th)?[ -]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?),?[ -](\d{4})$/i

/** Whether a value is a Date that has a time. */
export const isDate = (value: unknown): value is Date => value instanceof Date && !isNaN(value.getTime())

/** Midnight UTC of a day; undefined if the calendar has no such day. */
function midnight(year: number, month: number, day: number): Date | undefined {
  const date = new Date(0)
  date.setUTCFullYear(year, month - 1, day)
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date : undefined
}

/** Whether a value is a calendar day as `YYYY-MM-DD`. */
export function isDay(value: unknown): value is string {
  return (
    isText(value) &&
    /^\d{4}-\d\d-\d\d$/.test(value) &&
    !!midnight(+value.slice(0, 4), +value.slice(5, 7), +value.slice(8))
  )
}

function noSuchDay(expected: string): Failure {
  return wrongType(expected, '', 'but the calendar has no such day or time')
}

function unreadable(expected: string, input: unknown): Failure {
  if (!isText(input))
    return wrongType(expected, input, input instanceof Date ? 'not an Invalid Date' : undefined)
  const ambiguous = /^\s*\d\d?[/.-]\d\d?[/.-]\d\d/.test(input)
  return wrongType(
    expected,
    input,
    ambiguous ? 'but the order of day and month is ambiguous' : 'not other text',
  )
}

/** Puts the separators into text in ISO's basic format. Other text stays as it is. */
function toExtendedFormat(text: string): string {
  const parts = BASIC.exec(text)
  if (!parts) return text
  const [, year, month, day, hour, minute, second, rest = ''] = parts
  const time = hour ? `T${hour}:${minute}${second ? `:${second}` : ''}${rest}` : ''
  return `${year}-${month}-${day}${time}`
}

/** The two digits at a position, as a number. */
function pairAt(text: string, at: number): number {
  return 10 * (text.charCodeAt(at) - 48) + text.charCodeAt(at + 1) - 48
}

/** Whether a value is a date as it is stored. */
export function isStoredDate(text: unknown): text is string {
  if (!isText(text) || !STORED.test(text)) return false
  const isLeapDay = pairAt(text, 8) === 29 && pairAt(text, 5) === 2
  return !isLeapDay || isDay(text.slice(0, 10))
}

/** The time of a date as it is stored, or else undefined. A load has many, and the engine's dates are slow. */
export function storedTime(text: unknown): number | undefined {
  if (!isStoredDate(text)) return undefined
  // Years are counted from March, so that a leap day is the last of its year.
  const month = (pairAt(text, 5) + 9) % 12
  const year = 100 * pairAt(text, 0) + pairAt(text, 2) - (month > 9 ? 1 : 0)
  const leapDays = (year >> 2) - Math.floor(year / 100) + Math.floor(year / 400)
  const dayOfYear = Math.floor((153 * month + 2) / 5) + pairAt(text, 8) - 1
  const start = 864e5 * (365 * year + leapDays + dayOfYear - DAYS_BEFORE_1970)
  const seconds = 3600 * pairAt(text, 11) + 60 * pairAt(text, 14) + pairAt(text, 17)
  return start + 1000 * seconds + 10 * pairAt(text, 20) + text.charCodeAt(22) - 48
}

/** Reads ISO text. Without an offset it is in UTC. */
export function parseDatetime(text: unknown): Date | Failure {
  const time = storedTime(text)
  if (time !== undefined) return new Date(time)
  const parts = isText(text) && ISO.exec(toExtendedFormat(text.trim()))
  if (!parts) return unreadable(DATETIME, text)
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', ...zone] = parts
  const [sign, hours = 0, minutes = 0, seconds = 0] = zone
  const date = midnight(+year, +month, +day)
  if (!date || +hour > 23 || +minute > 59 || +second > 59) return noSuchDay(DATETIME)
  const offset = (sign === '-' ? -1 : 1) * (+hours * 3600 + +minutes * 60 + +seconds)
  date.setUTCHours(+hour, +minute, +second - offset, +fraction.slice(0, 3).padEnd(3, '0'))
  return isDate(date) ? date : noSuchDay(DATETIME)
}

/** Reads a number of seconds or milliseconds since 1970. Without a unit, it must be plainly milliseconds. */
function fromEpoch(count: number, unit: Traits['epoch']): Date | Failure {
  if (!unit && count < 1e11) {
    return wrongType(
      DATETIME,
      count,
      "but a number below 1e11 may be seconds. Add .epoch('s') or .epoch('ms')",
    )
  }
  const time = Math.round(unit === 's' ? count * 1000 : count)
  if (Math.abs(time) >= EPOCH_LIMIT) {
    const cause =
      unit === 's'
        ? "but this number is too large to be seconds. For milliseconds, use .epoch('ms')"
        : 'but this number is too large to be milliseconds. Divide microseconds by 1,000 and nanoseconds by 1,000,000, or send ISO text'
    return wrongType(DATETIME, count, cause)
  }
  const date = new Date(time)
  return isDate(date) ? date : noSuchDay(DATETIME)
}

/** `datetime`. */
export function datetimeType({ strict, epoch }: Traits): DataType {
  return {
    name: 'datetime',
    expected: DATETIME,
    holds: isDate,
    encode: (value) => (value as Date).toISOString(),
    decode: parseDatetime,
    fits: (input) => isDate(input) || (isText(input) && CANONICAL.test(input)),
    convert(input) {
      if (isText(input)) {
        if (strict && !CANONICAL.test(input)) return unreadable(DATETIME, input)
        const text = input.trim()
        if (!text) return null
        const date = parseDatetime(input)
        // Eight digits are a day in the basic format, unless the field says that it takes epoch numbers.
        if (!NUMBER_TEXT.test(text) || (date instanceof Date && !epoch)) return date
        input = +input
      }
      if (isDate(input)) return new Date(+input)
      if (typeof input !== 'number' || (strict && !epoch)) return unreadable(DATETIME, input)
      return fromEpoch(input, epoch)
    },
  }
}

function dayText(year: number, month: number, day: number): string | Failure {
  const text = midnight(year, month, day)?.toISOString().slice(0, 10)
  return isDay(text) ? text : noSuchDay(DAY)
}

/** Reads a calendar day from any of its spellings, or from a Date. */
export function parseDay(input: unknown): string | Failure {
  if (isDate(input)) {
    return +input % 864e5 === 0
      ? dayText(input.getUTCFullYear(), input.getUTCMonth() + 1, input.getUTCDate())
      : dayText(input.getFullYear(), input.getMonth() + 1, input.getDate())
  }
  const text = isText(input) ? toExtendedFormat(input.trim()) : ''
  const numeric = /^(\d{4})([/-])(\d\d?)\2(\d\d?)([T ].*)?$/i.exec(text)
  if (numeric) {
    const [, year, , month, day, time] = numeric
    const hasBadTime = time && parseDatetime(`2000-01-01${time}`) instanceof Failure
    return hasBadTime ? unreadable(DAY, input) : dayText(+year, +month, +day)
  }
  const named = WITH_MONTH_NAME.exec(text)
  if (!named) return unreadable(DAY, input)
  // The first two groups are for `31 Dec`, and the next two for `Dec 31`.
  const [, leadingDay, trailingName, leadingName, trailingDay, year] = named
  const name = (leadingName ?? trailingName).toLowerCase()
  const day = leadingDay ?? trailingDay
  const month = MONTHS.findIndex((each) => each.toLowerCase().startsWith(name))
  return month < 0 ? unreadable(DAY, input) : dayText(+year, month + 1, +day)
}

/** `date`. */
export function dayType({ strict }: Traits): DataType {
  return {
    name: 'date',
    expected: DAY,
    kind: 'string',
    holds: isDay,
    convert(input) {
      if (isDay(input)) return input
      if (strict) return unreadable(DAY, input)
      return isText(input) && !input.trim() ? null : parseDay(input)
    },
  }
}
