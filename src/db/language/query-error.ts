import { StatekeepError } from '../../store/errors.js'

/** The error for a filter, order or option that cannot be understood. */
export function queryError(place: string, problem: string): StatekeepError {
  return new StatekeepError('query', `${place}: ${problem}`)
}
