import { collectionOf, Store, types, type Query } from 'statekeep'
import { useQuery } from 'statekeep/react'
import { expectTypeOf } from 'vitest'

class Project extends Store.with({ id: types.id }) {}
class Task extends Store.with({
  id: types.id,
  project: types.objOf(Project).linkTo,
  tags: types.listOf(types.str),
  points: types.int,
  big: types.bigint,
}) {}
class Board extends Store.with({ projects: collectionOf(Project), tasks: collectionOf(Task) }) {}

const query = new Board().tasks.find()
const groups = query.groupBy('project')
const [group] = groups

expectTypeOf(group.key).toEqualTypeOf<Project | null>()
expectTypeOf(group.sum('big')).toEqualTypeOf<bigint>()
expectTypeOf(group.exec()).toEqualTypeOf<Task[]>()
expectTypeOf(group).toExtend<Query<Task>>()
expectTypeOf(useQuery(groups)[0].key).toEqualTypeOf<Project | null>()
expectTypeOf(query.groupBy('tags', 'points').exec()[0].key).toEqualTypeOf<[string | null, number | null]>()
expectTypeOf(query.groupBy(['tags', 'points']).get(['a', 1])?.count()).toEqualTypeOf<number | undefined>()
groups.find({ 'sum.points': { $gt: 1 }, count: 2 }, (each) => each.count() > 1).get('id')
groups.order('-sum.points', 'project').order((each) => each.avg('points'), -1)

// @ts-expect-error There is no such field.
query.groupBy('nope')
// @ts-expect-error There is no such field.
groups.order('sum.nope')
// @ts-expect-error A count is a number.
groups.find({ count: 'many' })
// @ts-expect-error The key is a number.
query.groupBy('points').get('one')
