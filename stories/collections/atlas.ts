import { collectionOf, Store, types } from 'statekeep'
import { textIndex } from 'statekeep/search'
import data, { type Countries } from 'world-countries'

// The package's types misplace its default export.
const countries = data as unknown as Countries

export class Country extends Store.with({
  code: types.str.primary,
  name: types.str.required.unique,
  officialName: types.str.required,
  region: types.str.required.index,
  area: types.float.required.index,
  position: types.listOf(types.float),
}) {
  static override config = {
    indexes: [textIndex({ name: 10, officialName: 1 }), { fields: ['position'], type: 'geo' as const }],
  }
}

class Atlas extends Store.with({ countries: collectionOf(Country) }) {}

/** The countries of the `world-countries` package (Open Database License). */
export function loadAtlas(): Atlas {
  return new Atlas().fromJSON({
    countries: countries.map(({ cca3, name, region, area, latlng: [latitude, longitude] }) => ({
      code: cca3,
      name: name.common,
      officialName: name.official,
      region,
      area,
      position: [longitude, latitude],
    })),
  })
}
