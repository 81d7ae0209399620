import { Store, types } from 'statekeep'
import { persist } from 'statekeep/persist'
import { expect, test } from 'vitest'
import countriesUrl from 'world-countries/countries.json?url'

const { bool, dictOf, float, listOf, objOf, str, tuple } = types

class Name extends Store.with({ common: str, official: str }) {}
class Names extends Name.with({ native: dictOf(Name) }) {}
class Currency extends Store.with({ name: str, symbol: str }) {}
class Dialling extends Store.with({ root: str, suffixes: listOf(str) }) {}
class Demonym extends Store.with({ f: str, m: str }) {}

class Country extends Store.with({
  cca3: str.primary,
  cca2: str,
  ccn3: str,
  cioc: str,
  name: objOf(Names),
  tld: listOf(str),
  independent: bool,
  status: types.enum(['officially-assigned', 'user-assigned']),
  unMember: bool,
  unRegionalGroup: str,
  currencies: dictOf(Currency),
  idd: objOf(Dialling),
  capital: listOf(str),
  altSpellings: listOf(str),
  region: str,
  subregion: str,
  languages: dictOf(str),
  translations: dictOf(Name),
  latlng: tuple([float, float]),
  landlocked: bool,
  borders: listOf(str),
  area: float,
  flag: str,
  demonyms: dictOf(Demonym),
}) {}

class World extends Store.with({ countries: listOf(Country) }) {}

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
