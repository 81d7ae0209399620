import { collectionOf, getErrors, getSnapshot, Store, types } from 'statekeep'
import { expect, test } from 'vitest'
import { brief, failures } from './support.js'

const { id, str } = types

class Profile extends Store.with({ id, team: types.objOf(() => Team).linkTo.nullify }) {}
class Label extends Store.with({ id, teams: types.listOf(() => Team).linkedThru('labels').deny }) {}
class Team extends Store.with({
  id,
  email: str,
  profile: types.objOf(Profile).linkedBy('team').cascade.present,
  labels: types.listOf(Label).linkedThru('teams'),
  code: str.getter(types.crossFetch(() => Code, 'sentTo', 'email').field('value')),
}) {}
class Code extends Store.with({
  id,
  sentTo: str,
  value: str,
  by: types.objOf(Team).linkTo.in('teams').readOnly.fromOperator.required,
  copy: types.objOf(Profile).linkTo.embedded,
}) {}
const Root = Store.with({
  teams: collectionOf(Team),
  profiles: collectionOf(Profile),
  labels: collectionOf(Label),
  codes: collectionOf(Code),
})

const root = () => new Root().fromJSON({ teams: [{ id: 't', email: 'team@example.com' }] })

test('present asks for a record on the other side', () => {
  const { teams, profiles } = root()
  const team = teams.get('t')
  expect(brief(getErrors(team))).toEqual(['profile present'])
  profiles.add({ team })
  expect(getErrors(team)).toEqual([])
})

test('fromOperator links to the operator, and required asks for an id', () => {
  const { teams, codes } = root()
  const code = codes.add({ copy: { id: 'p' } }, { operator: { id: 't' } })
  expect(code.by).toBe(teams.get('t'))
  expect(getSnapshot(code)).toMatchObject({ by: 't', copy: { id: 'p', team: null } })
  expect(failures(() => Code.create())).toEqual(['by required'])
  expect(failures(() => Code.create({ by: 't' }, { operator: { id: 'other' } }))).toEqual(['by forbidden'])
  expect(getSnapshot(Code.create({ by: 't' }, { operator: teams.get('t') })).by).toBe('t')
})

test('crossFetch finds the matching record, or nothing', () => {
  const { teams, codes } = root()
  const team = teams.get('t')
  expect(team.code).toBe(null)
  codes.add({ sentTo: team.email, value: '1234' }, { operator: team })
  expect(team.code).toBe('1234')
})

test('the delete rules reach the collection', () => {
  const { teams, profiles, labels } = root()
  const label = labels.add({ teams: ['t'] })
  profiles.add({ team: 't' })
  expect(() => labels.delete(label)).toThrow()
  teams.delete('t')
  expect([profiles.size, label.teams.length]).toEqual([0, 0])
})
