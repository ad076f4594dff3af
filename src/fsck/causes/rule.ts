/** A rule recognises one driver bug by what it leaves on the disk, and has the words for it. */
import type { DialectFamily } from '../../dialect/dialect.js'
import { joinList } from '../../text-format.js'
import type { CauseId, DriverFunction, PossibleBug } from './diagnosis.js'
import type { Match, Symptoms } from './symptoms.js'

export interface Bug {
  /** What the driver did, as words that follow "The driver likely". */
  did: string
  functions: DriverFunction[]
  /** What to look for, as words that follow the functions and a comma. */
  hint?: string
}

export interface Rule {
  /** Several rules may have one id. An image gets at most one diagnosis for each. */
  id: CauseId
  /** One bug, or two where the disk can't tell them apart. */
  bugs: Bug[]
  /** The bugs in a dialect's own terms, where `bugs` wouldn't fit it. */
  bugsIn?: Partial<Record<DialectFamily, Bug[]>>
  /** The only dialects that it applies to. */
  families?: DialectFamily[]
  /** Its evidence doesn't depend on how an index is read. */
  holdsInAnyDialect?: true
  match(symptoms: Symptoms): Match | undefined
}

/** These serve the page cache. A driver with extents, slices or packed blocks has its own `write` in their place. */
const PAGE_CACHE_FUNCTIONS: DriverFunction[] = ['get_block', 'write_begin', 'write_end']

const FUNCTIONS_IN_WORDS: Partial<Record<DriverFunction, string>> = {
  allocator: 'the allocator',
  open: 'open with O_TRUNC',
  setattr: 'truncation (setattr, if you have one)',
}

/** A rule's bugs, as they are told to the author of a driver of this family. */
export function possibleBugsOf(rule: Rule, family: DialectFamily): PossibleBug[] {
  const inFamily = (name: DriverFunction): DriverFunction =>
    family !== 'stock' && PAGE_CACHE_FUNCTIONS.includes(name) ? 'write' : name
  return (rule.bugsIn?.[family] ?? rule.bugs).map(({ did, hint, functions: named }) => {
    const functions = [...new Set(named.map(inFamily))]
    const places = joinList(
      functions.map((name) => FUNCTIONS_IN_WORDS[name] ?? name),
      'and',
    )
    return { did, lookAt: [places, hint].filter(Boolean).join(', '), functions }
  })
}
