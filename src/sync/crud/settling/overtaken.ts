import { equalPlain, type JsonObject } from '../../../store/json.js'
import { keysOfBoth, withValues } from '../json/codec.js'

/**
 * A merged record with those values of `base` that came in while the answer was on its way, and so are newer.
 * `earlier` is the record from when the request left. If there was none, all that `base` holds is newer.
 */
export function withNewerValues(
  merged: JsonObject,
  base: JsonObject,
  earlier: JsonObject | undefined,
): JsonObject {
  if (earlier === base) return merged
  const isNewer = (name: string) => (earlier ? !equalPlain(earlier[name], base[name]) : base[name] != null)
  return withValues(merged, base, keysOfBoth(earlier ?? merged, base).filter(isNewer))
}
