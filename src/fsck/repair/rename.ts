/** Chooses new names for entries whose names are invalid or duplicated. */
import type { Link } from '../../format/directory.js'
import { MAX_NAME_BYTES } from '../../format/layout.js'
import { isValidName, nameLength } from '../../format/names.js'

/** Returns `wanted`, or else `wanted~2` and so on, shortened to fit. The result is added to `taken`. */
export function unusedName(wanted: string, taken: Set<string>): string {
  for (let attempt = 1; ; attempt++) {
    const suffix = attempt === 1 ? '' : `~${attempt}`
    const characters = [...wanted]
    while (nameLength(characters.join('') + suffix) > MAX_NAME_BYTES) characters.pop()
    const name = characters.join('') + suffix
    if (taken.has(name)) continue
    taken.add(name)
    return name
  }
}

/** Gives a new name to each entry whose name is invalid or repeats an earlier one. */
export function withUsableNames(links: readonly Link[]): readonly Link[] {
  const taken = new Set(links.map(({ name }) => name))
  if (taken.size === links.length && links.every(({ name }) => isValidName(name))) return links
  const earlier = new Set<string>()
  return links.map(({ inode, name }) => {
    const isFine = isValidName(name) && !earlier.has(name)
    earlier.add(name)
    if (isFine) return { inode, name }
    const wanted = name.replaceAll('/', '_')
    return { inode, name: unusedName(isValidName(wanted) ? wanted : `#${inode}`, taken) }
  })
}
