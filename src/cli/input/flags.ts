/** The arguments and flags that several commands share. */
import { Args, Flags } from '@oclif/core'
import type * as Interfaces from '@oclif/core/interfaces'
import { OuichefsError, usage, withMessage } from '../../errors.js'
import { TIME_FIELDS, type TimeField } from '../../format/time.js'
import { msg, originalOf } from '../../message.js'
import { plural } from '../../text-format.js'
import { printWarning } from '../output/print.js'
import {
  looksLikePercentage,
  parseChoice,
  parseCount,
  parseOwner,
  parsePercentage,
  parseSize,
  parseSpace,
} from './values.js'

export function argument(description: string): Interfaces.Arg<string, Interfaces.CustomOptions> {
  return Args.string({ description, required: true })
}

export function optionalArgument(description: string): Interfaces.Arg<string | undefined, Interfaces.CustomOptions> {
  return Args.string({ description })
}

export function argumentList(description: string): Interfaces.Arg<string[], Interfaces.CustomOptions> {
  return Args.string({ description, required: true, multiple: true })
}

export function optionalArgumentList(
  description: string,
): Interfaces.Arg<string[] | undefined, Interfaces.CustomOptions> {
  return Args.string({ description, multiple: true })
}

/** A flag whose value `parse` reads. */
export function valueFlag<T>(
  helpValue: string,
  parse: (text: string) => T,
  summary: string,
  char?: Interfaces.AlphabetLowercase | Interfaces.AlphabetUppercase,
): Interfaces.OptionFlag<T | undefined> {
  const flag = Flags.custom<unknown>({
    async parse(text, _, { name }) {
      try {
        return parse(text)
      } catch (error) {
        throw error instanceof OuichefsError ? withMessage(error, msg`--${name}: ${originalOf(error)}`) : error
      }
    },
  })({ helpValue, summary, char })
  return flag as Interfaces.OptionFlag<T | undefined>
}

export function choiceFlag<T extends string>(
  choices: readonly T[],
  summary: string,
  spellings?: Record<string, T>,
): Interfaces.OptionFlag<T | undefined> {
  return valueFlag(choices.join('|'), (text) => parseChoice(text, choices, spellings), summary)
}

/** An amount of free space. `isBare` says that it is a small number without a unit. */
export interface SpaceValue {
  free?: number
  freePercent?: number
  isBare: boolean
}

export function spaceFlag(summary: string): Interfaces.OptionFlag<SpaceValue | undefined> {
  return valueFlag(
    'SIZE|PERCENT',
    (text): SpaceValue => ({ ...parseSpace(text), isBare: looksLikePercentage(text) }),
    summary,
  )
}

export function warnOfBareNumber(flag: string, { free, isBare }: Partial<SpaceValue> = {}): void {
  if (!isBare || free === undefined) return
  printWarning(`${flag} ${free} means ${plural(free, 'byte')}. For a share of the image, write ${flag} ${free}%.`)
}

function parseTimeField(text: string): TimeField {
  if (/^\s*size\s*$/i.test(text)) throw usage('it takes a time. To evict the largest files first, use --policy size.')
  return parseChoice(text, TIME_FIELDS)
}

function repeatableFlag(helpValue: string, summary: string): Interfaces.OptionFlag<string[] | undefined> {
  return Flags.string({ helpValue, summary: `${summary} May be repeated.`, multiple: true, multipleNonGreedy: true })
}

/** Puts flags under a heading of their own in the help. */
export function inGroup<T extends Record<string, object>>(helpGroup: string, flags: T): T {
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, { helpGroup, ...flag }])) as unknown as T
}

export const imageArgument = argument('An image file or block device.')
export const readImageArgument = argument('An image file or block device, or - for standard input.')
export const imagesArgument = argumentList(
  'Image files or block devices, or - to read standard input. Each is handled on its own.',
)

/** Every command that takes an image has these. */
export const locatingFlags = inGroup('image', {
  dialect: Flags.string({
    helpValue: 'NAME|FILE',
    summary: 'stock, extents, slices, packed, or a module of your own. Also OUICHEFS_DIALECT.',
  }),
  offset: valueFlag('SIZE', parseSize, 'Where the filesystem starts in a partitioned disk.'),
})

/** The flags of a command that only reads: those that locate the image, and --view. */
export const readingFlags = {
  ...locatingFlags,
  view: Flags.string({
    helpGroup: 'image',
    helpValue: 'NAME',
    summary: 'Read an older version or a snapshot, where the dialect has such. `inspect` lists them.',
  }),
}

export const sortFlag = choiceFlag(
  ['name', 'none'],
  "Order entries by their names' bytes (the default), or keep directory order.",
)
export const dryRunFlag = Flags.boolean({
  helpGroup: 'safety',
  char: 'n',
  summary: 'Show what would happen, and change nothing.',
})
export const noLockFlag = Flags.boolean({
  helpGroup: 'safety',
  summary: 'Take no lock, and go on even if another process has the image open.',
})
export const quietFlag = Flags.boolean({
  helpGroup: 'output',
  char: 'q',
  summary: 'Print only problems and what was changed.',
})
export const ignoredRecursiveFlag = Flags.boolean({
  char: 'r',
  charAliases: ['R'],
  hidden: true,
  summary: 'Accepted and ignored. Trees are always copied.',
})
export const replaceFlag = Flags.boolean({ char: 'f', summary: 'Replace files and links that are in the way.' })
export const excludeFlag = repeatableFlag('GLOB', 'Leave out what matches this pattern, as in .gitignore.')

/** Every command that changes files has these. */
export const changingFlags = inGroup('safety', {
  'dry-run': dryRunFlag,
  undo: Flags.string({
    helpValue: 'FILE',
    summary: 'Save an undo file under this new name, so that `ouichefs undo` can reverse the change.',
  }),
  'undo-dir': Flags.string({ helpValue: 'DIR', summary: 'Keep an undo file here for each image that changes.' }),
  'trust-dialect': Flags.boolean({
    summary: 'Change the image in the named dialect, even if its files contradict that.',
  }),
  'no-lock': noLockFlag,
  quiet: quietFlag,
})

export const ciFlags = inGroup('output', {
  junit: Flags.string({ helpValue: 'FILE', summary: 'Also write a JUnit report, with a test case for each image.' }),
  github: Flags.boolean({
    summary: "Also print annotations for GitHub Actions, and add a table to the step's summary.",
  }),
})

export const placementFlags = {
  sparse: Flags.boolean({ summary: 'Store blocks of zeros as holes.' }),
  fragment: valueFlag('N', parseCount, "Put at most N of a file's blocks in a row, to test a driver's read path."),
}

export const skipUnsupportedFlag = Flags.boolean({ summary: "Leave out what the format can't hold, with a warning." })

export function ownerFlag(summary: string): Interfaces.OptionFlag<ReturnType<typeof parseOwner> | 'keep' | undefined> {
  return valueFlag('UID:GID|keep', (text) => (text.toLowerCase() === 'keep' ? 'keep' : parseOwner(text)), summary)
}

export function dirLinksFlag(summary: string): Interfaces.OptionFlag<'2+n' | '1+n' | '1' | undefined> {
  return choiceFlag(['2+n', '1+n', '1'], summary, { 'n+2': '2+n', 'n+1': '1+n' })
}

export const newDirLinksFlag = dirLinksFlag("The link convention for new directories. By default, the image's own.")

export const policyChoiceFlags = {
  policy: Flags.string({
    helpValue: 'NAME',
    summary: "lru (the default), size, print, none, or a plugin's. Also OUICHEFS_POLICY.",
  }),
  plugin: repeatableFlag('FILE', "Register a module's default export as a policy, and make it the default."),
}

export const policyFlags = inGroup('eviction', {
  ...policyChoiceFlags,
  by: valueFlag(
    TIME_FIELDS.join('|'),
    parseTimeField,
    'The time that decides which file is oldest. By default, ctime.',
  ),
  mode: choiceFlag(['1', '2', '3'], "The eviction fork's spelling of --by atime, mtime and ctime."),
  keep: repeatableFlag('GLOB', 'Never evict what matches this pattern, as in .gitignore.'),
  only: repeatableFlag('GLOB', 'Evict only what matches this pattern, at any depth. --keep wins.'),
})

export const automaticEvictionFlags = inGroup('eviction', {
  evict: Flags.boolean({ summary: 'Evict files where the directory or the image is full.' }),
  ...policyFlags,
  threshold: valueFlag('PERCENT', parsePercentage, 'With --evict: the share of blocks to leave free. By default, 20.'),
})

/** The eviction flags of a command that writes no content. It still accepts --threshold, which does nothing for it. */
export const entryEvictionFlags = {
  ...automaticEvictionFlags,
  threshold: { ...automaticEvictionFlags.threshold, hidden: true },
}
