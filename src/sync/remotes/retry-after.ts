const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec']

/** The three forms of an HTTP date (RFC 9110, section 5.6.7). All are in GMT, although the last does not say so. */
const DATE_FORMS = [
  /^\w+, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w+, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w+ (?<month>\w{3}) +(?<day>\d\d?) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
]

/** How many milliseconds an answer's `Retry-After` asks to wait, if any. */
export function retryAfterOf(headers: Headers): number | undefined {
  const text = headers.get('retry-after')
  if (!text) return undefined
  // A date is on the backend's clock, and this device's may be far off.
  const now = parseDate(headers.get('date') ?? '') || Date.now()
  const ms = isNaN(Number(text)) ? parseDate(text) - now : Number(text) * 1000
  return ms > 0 ? ms : undefined
}

/** `Date.parse` alone would read the third form in the device's time zone. */
function parseDate(text: string): number {
  const fields = DATE_FORMS.map((form) => form.exec(text)?.groups).find(Boolean)
  if (!fields || !MONTHS.includes(fields.month)) return Date.parse(text)
  const [hours, minutes, seconds] = fields.time.split(':').map(Number)
  const month = MONTHS.indexOf(fields.month)
  return Date.UTC(fullYear(fields.year), month, Number(fields.day), hours, minutes, seconds)
}

/** A year of two digits is the latest such year that is at most 50 years ahead. */
function fullYear(digits: string): number {
  if (digits.length > 2) return Number(digits)
  const latest = new Date().getUTCFullYear() + 50
  return latest - ((latest - Number(digits)) % 100)
}
