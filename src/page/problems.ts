/** Ties fsck's findings to the page's items. */
import { BitSet } from '../format/bit-set.js'
import { numbersIn } from '../format/geometry.js'
import { nameFromHex } from '../format/names.js'
import type { Problem, ProblemCode } from '../fsck/problems.js'
import type { PageItem, PageProblem } from './data.js'
import { ItemList } from './items.js'

/** A finding of fsck, or that the image is cut short. */
export type Reported = Omit<Problem, 'code' | 'repaired'> & { code: ProblemCode | 'truncated' }

/** The findings whose `inode` is that of an entry, while the damage lies in the entry's directory. */
const OF_AN_ENTRY: Reported['code'][] = ['bad-entry', 'bad-name', 'duplicate-name']

/** For each of these blocks, the items that need it. */
function usersOf({ items }: ItemList, wanted: BitSet): Map<number, number[]> {
  const users = new Map<number, number[]>()
  for (const [place, { type, index, runs = [] }] of items.entries()) {
    const needed = type === 'stray' ? [] : [[index, 1], ...runs.filter(([, , pastEnd]) => !pastEnd)]
    for (const [start = 0, count = 0] of needed) {
      if (start === 0 || start >= wanted.size) continue
      for (const block of numbersIn(wanted.runs(true, start, Math.min(start + count, wanted.size)))) {
        if (!users.get(block)?.push(place)) users.set(block, [place])
      }
    }
  }
  return users
}

/** A warning, such as a leaked slice, harms none of the files in its block. Sharing with an orphan is the exception. */
const endangersItsBlocks = ({ code, severity }: Reported): boolean => severity === 'error' || code === 'block-shared'

/** The inodes of a directory's entries that follow the end of its list, where the kernel doesn't see them. */
function hiddenInodesOf({ slots = [] }: PageItem): number[] {
  return slots.flatMap(([, inode, , isHidden]) => (isHidden ? inode : []))
}

export function pageProblemsOf(problems: readonly Reported[], list: ItemList, blockCount: number): PageProblem[] {
  if (problems.length === 0) return []
  const { items, paths, indexOfInode } = list
  const indexOfPath = new Map(items.map(({ inode }, place) => [`${inode} ${paths[place]}`, place]))
  const atRisk = new BitSet(blockCount)
  for (const { blocks = [] } of problems.filter(endangersItsBlocks)) {
    for (const block of blocks) if (block < blockCount) atRisk.add(block)
  }
  const users = usersOf(list, atRisk)
  return problems.map((problem) => {
    const { severity, code, message, repair, inode, blocks, path, pathHex, belongsTo = [], missingFrom = [] } = problem
    const item = indexOfPath.get(`${inode} ${pathHex ? nameFromHex(pathHex) : path}`) ?? indexOfInode.get(inode ?? -1)
    const hidden = item !== undefined && code === 'entry-after-gap' ? hiddenInodesOf(items[item]) : []
    const concerned = [
      item,
      ...[inode ?? -1, ...belongsTo, ...missingFrom, ...hidden].map((number) => indexOfInode.get(number)),
      item !== undefined && OF_AN_ENTRY.includes(code) ? items[item].parent : undefined,
      ...(endangersItsBlocks(problem) ? (blocks ?? []).flatMap((block) => users.get(block) ?? []) : []),
    ]
    const concerns = [...new Set(concerned.filter((place) => place !== undefined))].filter((place) => place >= 0)
    return { severity, code, message, repair, inode, blocks, item, concerns }
  })
}
