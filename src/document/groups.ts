/** Appends an item to the list that a map has under a key. */
export function addToGroup<K, V>(groups: Map<K, V[]>, key: K, item: V): void {
  const group = groups.get(key)
  if (group) group.push(item)
  else groups.set(key, [item])
}
