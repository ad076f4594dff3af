/**
 * Splits a command's words into flags and operands. oclif parses the flags. The operands stay here, since its parser
 * takes time in the square of their number, and turns the "false" of `--flag=false` into one.
 */
import type * as Interfaces from '@oclif/core/interfaces'
import { usage } from '../../errors.js'
import { showHostPath } from '../../platform.js'
import { plural } from '../../text-format.js'
import { seeHelp } from '../output/failure.js'
import { expandHome, expandWildcards } from '../shell.js'
import { isImageFile, takesOneImage } from './host-operands.js'

export type FlagTable = Record<string, Interfaces.Flag<unknown>>
export type ArgumentTable = Record<string, Interfaces.Arg<unknown>>

/** An operand that comes straight after a flag's value. */
export interface OperandAfterValue {
  flag: string
  value: string
  /** Its place among the operands. */
  position: number
}

export interface CommandLine {
  /** The flags in their long form, with each value as a word of its own. */
  flagWords: string[]
  /** The last value of each flag that was given, unparsed. A flag that takes none has an empty string. */
  values: Map<string, string>
  operands: string[]
  /** How many operands come before a "--". Undefined if there is none. */
  operandsBeforeDashes?: number
  followers: OperandAfterValue[]
  /** True for -h, unless the command has a flag with that letter and was given an operand. oclif sees to --help. */
  asksForHelp: boolean
  /** The first mistake in the words. It is thrown by the parser, so that --json and --junit can report it. */
  error?: Error
}

/** The flags whose value is a path on the host. */
const HOST_PATH_FLAGS = [
  'undo',
  'undo-dir',
  'extract',
  'junit',
  'html',
  'write',
  'plugin',
  'dialect',
  'from',
  'from-dialect',
  'expect',
]

/** The words that may be flags: all before a "--". */
export function flagsIn(argv: string[]): string[] {
  return argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv
}

function takesNoValue(flag: string): Error {
  return usage(`${flag} takes no value. Give it alone to switch it on, or leave it out.`)
}

interface FlagsInWord {
  names: string[]
  /** The value that is attached to the last of them. */
  value?: string
  error?: Error
}

/** The flags in one word, or undefined if any of them is unknown. */
function flagsOfWord(word: string, flags: FlagTable): FlagsInWord | undefined {
  if (word.startsWith('--')) {
    const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(word)!
    if (!Object.hasOwn(flags, name)) return undefined
    const isMisused = flags[name].type === 'boolean' && value !== undefined
    return isMisused ? { names: [], error: takesNoValue(`--${name}`) } : { names: [name], value }
  }
  const names: string[] = []
  for (let at = 1; at < word.length; at++) {
    const name = Object.keys(flags).find((each) => lettersOf(flags[each]).includes(word[at]))
    if (name === undefined) return undefined
    const rest = word.slice(at + 1)
    names.push(name)
    if (flags[name].type === 'option') return { names, value: rest === '' ? undefined : rest.replace(/^=/, '') }
    if (rest.startsWith('=')) return { names: [], error: takesNoValue(`-${word[at]}`) }
  }
  return { names }
}

function lettersOf({ char, charAliases = [] }: Interfaces.Flag<unknown>): string[] {
  return char ? [char, ...charAliases] : charAliases
}

/** `dashedOperand` matches the words that are operands although they start with a dash. */
export function splitWords(argv: readonly string[], flags: FlagTable, dashedOperand: RegExp): CommandLine {
  const line: CommandLine = { flagWords: [], values: new Map(), operands: [], followers: [], asksForHelp: false }
  let hasDashH = false
  for (let at = 0; at < argv.length; at++) {
    const word = argv[at]
    if (word === '--') {
      line.operandsBeforeDashes = line.operands.length
      line.operands = line.operands.concat(argv.slice(at + 1))
      break
    }
    hasDashH ||= word === '-h'
    const isDashed = word.startsWith('-') && word !== '-'
    const found = isDashed ? flagsOfWord(word, flags) : undefined
    if (!found) line[isDashed && !dashedOperand.test(word) ? 'flagWords' : 'operands'].push(word)
    line.error ??= found?.error
    if (!found || found.error) continue
    for (const name of found.names) {
      line.flagWords.push(`--${name}`)
      line.values.set(name, '')
    }
    const flag = found.names.at(-1)!
    const takesNextWord = found.value === undefined && flags[flag].type === 'option'
    const typed = takesNextWord ? argv.at(++at) : found.value
    if (typed === undefined) continue
    const value = HOST_PATH_FLAGS.includes(flag) ? expandHome(typed) : typed
    line.flagWords.push(value)
    line.values.set(flag, value)
    if (takesNextWord && argv[at + 1]?.startsWith('-') === false) {
      line.followers.push({ flag, value, position: line.operands.length })
    }
  }
  const hasFlagH = Object.values(flags).some(({ char }) => char === 'h')
  return { ...line, asksForHelp: hasDashH && (!hasFlagH || line.operands.length === 0) }
}

export function requiredCount(args: ArgumentTable): number {
  return Object.values(args).filter(({ required }) => required).length
}

/** Gives each argument its operand. One that takes several gets all that the others leave. */
export function assignOperands(
  operands: string[],
  args: ArgumentTable,
  onHost: readonly string[],
  command: string,
): Record<string, unknown> {
  const help = seeHelp(command)
  const entries = Object.entries(args)
  const missing = entries.slice(operands.length, requiredCount(args))
  if (missing.length > 0) {
    const lines = missing.map(([name, { description }]) => `  ${name.toUpperCase()}: ${description}`)
    throw usage([`Missing ${plural(missing.length, 'required arg')}:`, ...lines, help].join('\n'))
  }
  const assigned: Record<string, unknown> = {}
  let at = 0
  for (const [index, [name, { multiple }]] of entries.entries()) {
    if (at === operands.length) break
    const end = operands.length - (entries.length - index - 1)
    const given = operands.slice(at, (at = multiple ? end : at + 1))
    const values = onHost.includes(name) ? given.map(expandHome).flatMap(expandWildcards) : given
    if (!multiple && values.length > 1) {
      throw usage(`${showHostPath(given[0])} matches several files, and ${name.toUpperCase()} is one.`)
    }
    assigned[name] = multiple ? values : values[0]
  }
  const extra = operands.slice(at)
  if (extra.length === 0) return assigned
  const advice = 'image' in args && extra.some(isImageFile) ? takesOneImage(command) : help
  throw usage(`Unexpected argument${extra.length > 1 ? 's' : ''}: ${extra.map(showHostPath).join(', ')}. ${advice}`)
}
