import type { FieldType } from '../../store/field.js'
import { isRefType } from '../../store/ref-type.js'
import type { Schema } from '../../store/schema.js'
import { NO_CONTEXT } from '../../types/checking.js'
import { isTyped, traitsOf, type TypedField } from '../../types/core/data-type.js'
import type { Step } from '../../types/core/step.js'

/** What a field's type says about reading its JSON apart from a store. */
export interface RawTraits {
  /** The class of the nested store that it holds, alone or as the items of a list. */
  readonly nested: Schema | undefined
  /** Set for a list that has no rule of its own: the type of its items. */
  readonly listItem: FieldType | undefined
  /** A fast path: whether JSON in a snapshot is the very value that the field holds, and breaks no rule. */
  readonly restoresAsIs: FieldType['takesAsIs']
  /** It holds the very moment that its input names, and has no rule about it. */
  readonly isBareDate: boolean
  /** It holds a copy of any plain data, whereas a `State` field would keep the caller's own objects. */
  readonly isBareAny: boolean
  /** Its values can be read, inspected and written with no store around them. */
  readonly isSelfContained: boolean
  /** Every value comes back from its snapshot as it was. Plain objects and the members of a union may not. */
  readonly isExact: boolean
  /** Its rules may look beyond its value, so `getErrors` needs the store. */
  readonly hasDynamicRules: boolean
  /** It holds a map, whose order equal JSON does not show. */
  readonly hasMaps: boolean
  /** It holds a list whose items are nodes: stores, lists or maps. Storage knows each of those by a hidden id. */
  readonly hasListsOfNodes: boolean
  /** The steps, its own and those of its parts, that are handed the store. */
  readonly dynamicSteps: readonly Step[]
}

/** The traits of a field's type. */
export function rawTraitsOf(type: FieldType): RawTraits {
  const { link, getter } = traitsOf(type)
  const types = link ? [type] : withParts(type)
  const chains = types.filter(isTyped)
  const listItem = !link && isBareList(type) ? type.item : undefined
  const nested = link || getter ? undefined : storeClassOf(listItem ?? type)
  const isSelfContained = !!link || types.every(needsNoStore)
  return {
    nested,
    listItem,
    isBareDate: isTyped(type) && type.data.name === 'datetime' && hasNoRules(type),
    isBareAny: isTyped(type) && type.data.name === 'any' && hasNoRules(type),
    restoresAsIs: type.takesAsIs ?? (isTyped(type) && !type.transient ? asIsInSnapshot(type) : undefined),
    isSelfContained,
    isExact: types.every((each) => isTyped(each) && !['any', 'union'].includes(each.data.name)),
    hasDynamicRules: chains.some(needsStoreToInspect),
    hasMaps: types.some(isMap),
    // In a raw record, a field that is neither nested nor self-contained is empty.
    hasListsOfNodes: nested ? !!listItem : !link && isSelfContained && types.some(isListOfNodes),
    dynamicSteps: chains.flatMap(({ steps }) => steps.filter((step) => step.dynamic)),
  }
}

/** A snapshot passes through no transformer, so more chains leave it as it is than `takesAsIs` says. */
function asIsInSnapshot(type: TypedField): FieldType['takesAsIs'] {
  const { data, traits } = type
  if (traits.link) return traits.link === 'linkTo' ? data.schema?.().primary?.type.takesAsIs : undefined
  if (!data.kind || type.dynamic) return undefined
  const hasChecks = type.steps.some((step) => step.check)
  return (json) =>
    typeof json === data.kind && (hasChecks ? !type.inspect(json, NO_CONTEXT) : data.holds(json))
}

/** The type of a list's or map's items, or those of a tuple's or union's members. */
function partsOf(type: FieldType): readonly FieldType[] {
  if (type.item) return [type.item]
  return isTyped(type) ? (type.data.members ?? []) : []
}

/** A type, and the types of its parts at any depth. */
function withParts(type: FieldType): FieldType[] {
  return [type, ...partsOf(type).flatMap(withParts)]
}

function isMap(type: FieldType): boolean {
  return isTyped(type) ? type.data.name === 'dictOf' : type.kind === 'map'
}

function isListOfNodes(type: FieldType): boolean {
  return !isMap(type) && partsOf(type).some((part) => !part.leaf)
}

/** Whether a chain leaves a value that is there to its data type. */
export function hasNoRules({ steps }: TypedField): boolean {
  return steps.every((step) => step.data ?? step.isDefault)
}

function isBareList(type: FieldType): boolean {
  return isTyped(type) ? type.data.name === 'listOf' && hasNoRules(type) : !!type.item && !type.kind
}

function storeClassOf(type: FieldType): Schema | undefined {
  if (isTyped(type)) return hasNoRules(type) ? type.data.schema?.() : undefined
  return isRefType(type) ? type.schema() : undefined
}

function needsNoStore(type: FieldType): boolean {
  if (type.isSelfContained !== undefined) return type.isSelfContained
  if (isTyped(type)) return !['objOf', 'custom', 'schema'].includes(type.data.name)
  return !!type.takesAsIs || (!!type.item && type.kind !== 'keyedList')
}

function needsStoreToInspect({ traits, steps, dynamic, mandatory, transient }: TypedField): boolean {
  const hasChecks = steps.some((step) => step.check)
  if (traits.link) return hasChecks || !!traits.present || (mandatory && traits.link !== 'linkTo')
  return dynamic || (!!transient && (hasChecks || mandatory))
}
