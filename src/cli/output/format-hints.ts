/** Spells a message's hints for the command line: options as flags, and commands so that they work when they are pasted. */
import { printable, showPath } from '../../format/names.js'
import type { CommandHint, OptionHint, HintFormatter } from '../../message.js'
import { shellWord } from '../shell.js'

/** The flags that say where an image lies, how to read it, and what stands in the way of changing it. */
export interface CarriedFlags {
  dialect?: string
  'from-dialect'?: string
  offset?: number
  view?: string
  'trust-dialect'?: boolean
  'no-lock'?: boolean
}

const CARRIED = ['dialect', 'offset', 'view', 'trust-dialect', 'no-lock'] as const

/** The options whose flag isn't simply their name in kebab case. */
const SPELLINGS: Record<string, string> = {
  lock: '--no-lock',
  recursive: '-r',
  parents: '-p',
  freePercent: '--free',
  size: 'SIZE',
}

const PATTERN_OPTIONS = ['keep', 'only', 'exclude']

function formatOption({ option, value, placeholder }: OptionHint): string {
  const flag = SPELLINGS[option] ?? `--${option.replace(/[A-Z]/g, '-$&').toLowerCase()}`
  if (value === undefined || typeof value === 'boolean') return placeholder ? `${flag} ${placeholder}` : flag
  return `${flag} ${PATTERN_OPTIONS.includes(option) ? `'${showPath(`${value}`)}'` : printable(`${value}`)}`
}

/** For mkfs, --dialect and --offset are about the new image. So a source at an offset has to be cut out first. */
function formatCopy({ args }: CommandHint, { dialect = process.env.OUICHEFS_DIALECT, offset }: CarriedFlags): string {
  const words = args.map((word) => (offset && word === 'IMAGE' ? 'NEW.part' : word))
  const copy = ['ouichefs mkfs', ...words, ...(dialect ? ['--from-dialect', shellWord(dialect)] : [])].join(' ')
  return offset ? `tail -c +${offset + 1} IMAGE > NEW.part && ${copy}` : copy
}

/** Tells whether a command has a flag. */
export type Accepts = (command: string, flag: string) => boolean

function formatCommand(hint: CommandHint, given: CarriedFlags, accepts: Accepts): string {
  const { command, args, isForSource } = hint
  const flags: CarriedFlags = isForSource ? { dialect: given['from-dialect'] } : given
  if (command === 'mkfs' && args.includes('--from')) return formatCopy(hint, flags)
  const missing = CARRIED.filter((flag) => flags[flag] && accepts(command, flag) && !args.includes(`--${flag}`))
  const added = missing.map((flag) => (flags[flag] === true ? `--${flag}` : `--${flag} ${shellWord(`${flags[flag]}`)}`))
  return ['ouichefs', command, ...args, ...added].join(' ')
}

/** A suggested command gets those of the `given` flags that it needs to find and read the same image. */
export function commandLineHints(given: CarriedFlags = {}, accepts: Accepts = () => false): HintFormatter {
  return (hint) => ('command' in hint ? `\`${formatCommand(hint, given, accepts)}\`` : formatOption(hint))
}
