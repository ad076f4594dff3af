/** The arguments and flags that several commands share. */
import * as Args from '@oclif/core/args'
import * as Flags from '@oclif/core/flags'
import type * as Interfaces from '@oclif/core/interfaces'
import { TIME_FIELDS } from '../format/time.js'
import { parseChoice, parseOwner, parsePercentage } from './values.js'

/** Without `ignoreStdin`, oclif would wait on standard input for an argument that is left out. */
export function argument(description: string): Interfaces.Arg<string, Interfaces.CustomOptions> {
  return Args.string({ description, required: true, ignoreStdin: true })
}

export function optionalArgument(description: string): Interfaces.Arg<string | undefined, Interfaces.CustomOptions> {
  return Args.string({ description, ignoreStdin: true })
}

export function argumentList(description: string): Interfaces.Arg<string[], Interfaces.CustomOptions> {
  return Args.string({ description, required: true, multiple: true, ignoreStdin: true })
}

/** A flag whose value `parse` reads. */
export function valueFlag<T>(
  helpValue: string,
  parse: (text: string) => T,
  summary: string,
): Interfaces.OptionFlag<T | undefined> {
  const flag = Flags.custom<unknown>({ parse: async (text) => parse(text) })({ helpValue, summary })
  return flag as Interfaces.OptionFlag<T | undefined>
}

export function choiceFlag<T extends string>(
  choices: readonly T[],
  summary: string,
  spellings?: Record<string, T>,
): Interfaces.OptionFlag<T | undefined> {
  return valueFlag(choices.join('|'), (text) => parseChoice(text, choices, spellings), summary)
}

function repeatableFlag(helpValue: string, summary: string): Interfaces.OptionFlag<string[] | undefined> {
  return Flags.string({ helpValue, summary: `${summary} May be repeated.`, multiple: true, multipleNonGreedy: true })
}

export const imageArgument = argument('An image file or block device.')
export const imagesArgument = argumentList('Image files or block devices. Each is handled on its own.')

export const sortFlag = choiceFlag(
  ['name', 'none'],
  "Order entries by their names' bytes (the default), or keep directory order.",
)
export const dryRunFlag = Flags.boolean({ char: 'n', summary: 'Show what would happen, and change nothing.' })
export const undoFlag = Flags.string({
  helpValue: 'FILE',
  summary: 'First save what `ouichefs undo` needs to this new file.',
})
export const skipUnsupportedFlag = Flags.boolean({ summary: "Warn of what the format can't hold, and leave it out." })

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

export const policyFlags = {
  ...policyChoiceFlags,
  by: choiceFlag(TIME_FIELDS, 'The time that decides which file is oldest. By default, ctime.'),
  mode: choiceFlag(['1', '2', '3'], "The eviction fork's spelling of --by atime, mtime and ctime."),
  keep: repeatableFlag('GLOB', 'Never evict these, as matched in .gitignore.'),
}

export const automaticEvictionFlags = {
  evict: Flags.boolean({ summary: 'Evict files where the directory or the image is full.' }),
  ...policyFlags,
  threshold: valueFlag(
    'PERCENT',
    parsePercentage,
    'With put --evict: the share of blocks to leave free. By default, 20.',
  ),
}
