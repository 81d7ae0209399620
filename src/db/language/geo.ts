import { getKey } from '../../store/json.js'
import { isListType, isOneOf } from '../values/field-kinds.js'
import { listItemsOf } from '../values/keys.js'
import type { FieldPath } from './field-path.js'

/** A place as `[longitude, latitude]`, in degrees. */
export type Point = readonly [longitude: number, latitude: number]

/** The operand of `$near`. Distances are in metres. */
export interface Near {
  readonly coordinates: Point
  readonly minDistance?: number
  readonly maxDistance?: number
}

const EARTH_RADIUS = 6_371_008.8
const RADIANS = Math.PI / 180
/** A geo index cuts the globe into bands of latitude, and sorts each by longitude. */
const BANDS_PER_DEGREE = 4

/** No two places are further apart than this. */
export const FURTHEST = 20_016_000

/** The place in a pair of numbers; undefined for anything else, and for one off the globe. */
export function pointOf(value: unknown): Point | undefined {
  const pair = listItemsOf(value) ?? listItemsOf(getKey(value, 'coordinates'))
  if (pair?.length !== 2 || pair.some((each) => typeof each !== 'number')) return undefined
  const point = pair as unknown as Point
  return Math.abs(point[0]) <= 180 && Math.abs(point[1]) <= 90 ? point : undefined
}

/** The great-circle distance in metres. */
export function distanceBetween([x1, y1]: Point, [x2, y2]: Point): number {
  const haversine = (degrees: number) => Math.sin((degrees * RADIANS) / 2) ** 2
  const chord = haversine(y2 - y1) + Math.cos(y1 * RADIANS) * Math.cos(y2 * RADIANS) * haversine(x2 - x1)
  return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(Math.min(chord, 1)))
}

/** The band that a latitude lies in. */
export function bandOf(latitude: number): number {
  return Math.floor(latitude * BANDS_PER_DEGREE)
}

/** Stretches of bands that hold every place within `radius` metres of a point. */
export function stretchesAround([x, y]: Point, radius: number): [band: number, west: number, east: number][] {
  // The margin keeps rounding from losing a place on the very edge.
  const reach = radius / EARTH_RADIUS / RADIANS + 1e-5
  const coversPole = Math.abs(y) + reach >= 90
  const width = coversPole
    ? 180
    : Math.asin(Math.min(Math.sin(reach * RADIANS) / Math.cos(y * RADIANS), 1)) / RADIANS
  const stretches: [number, number, number][] = []
  for (let band = bandOf(Math.max(y - reach, -90)); band <= bandOf(Math.min(y + reach, 90)); band++) {
    // What sticks out past the date line comes in again from the other side.
    for (const centre of [x - 360, x, x + 360]) {
      if (Math.abs(centre) - width <= 180) stretches.push([band, centre - width, centre + width])
    }
  }
  return stretches
}

/** Whether the type at a path allows a point. */
export function mayHoldPoint({ type, kind }: FieldPath): boolean {
  return isListType(type) || !kind || isOneOf(kind, 'tuple', 'objOf', 'union', 'custom')
}
