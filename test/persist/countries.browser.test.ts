import { Store, types } from 'statekeep'
import { persist } from 'statekeep/persist'
import { expect, test } from 'vitest'
import countriesUrl from 'world-countries/countries.json?url'

const { bool, float, str } = types

class Name extends Store.with({ common: str, official: str }) {}
class Names extends Name.with({ native: types.dictOf(Name) }) {}
class Currency extends Store.with({ name: str, symbol: str }) {}
class Dialling extends Store.with({ root: str, suffixes: types.listOf(str) }) {}
class Demonym extends Store.with({ f: str, m: str }) {}

class Country extends Store.with({
  cca3: str.primary,
  cca2: str,
  ccn3: str,
  cioc: str,
  name: types.objOf(Names),
  tld: types.listOf(str),
  independent: bool,
  status: types.enum(['officially-assigned', 'user-assigned']),
  unMember: bool,
  unRegionalGroup: str,
  currencies: types.dictOf(Currency),
  idd: types.objOf(Dialling),
  capital: types.listOf(str),
  altSpellings: types.listOf(str),
  region: str,
  subregion: str,
  languages: types.dictOf(str),
  translations: types.dictOf(Name),
  latlng: types.tuple([float, float]),
  landlocked: bool,
  borders: types.listOf(str),
  area: float,
  flag: str,
  demonyms: types.dictOf(Demonym),
}) {}

class World extends Store.with({ countries: types.listOf(Country) }) {}

test.each(['the first save', 'the log'])('world-countries comes back equal through %s', async (way) => {
  const countries = await (await fetch(countriesUrl)).json()
  const name = crypto.randomUUID()
  const world = new World()
  if (way === 'the first save') world.fromJSON({ countries })
  const saved = persist(world, { name })
  await saved.ready
  if (way === 'the log') world.fromJSON({ countries })
  await saved.dispose()

  const reloaded = new World()
  const again = persist(reloaded, { name })
  await again.ready
  await again.dispose()
  expect(countries.length).toBeGreaterThan(240)
  expect(reloaded.toJSON()).toEqual({ countries })
  expect(reloaded.countries.find(({ cca3 }) => cca3 === 'CHE').name.native.get('roh')).toBeInstanceOf(Name)
})
