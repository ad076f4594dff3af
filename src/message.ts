/**
 * Messages that mention options or commands. The library and the command line spell those differently, so a message keeps
 * them as data, and becomes a string only where it is shown. No code has to search a finished sentence.
 */
import { printable } from './format/names.js'

/** An option that a message names or suggests. The command line shows it as the matching flag. */
export interface OptionHint {
  option: string
  value?: string | number | boolean
  /** What to show after the flag where there is no `value`, such as FILE. */
  placeholder?: string
}

/** A command that a message suggests. */
export interface CommandHint {
  command: string
  /** Words as they are typed in a shell. Those in capitals are for the user to fill in. */
  args: string[]
  /** The call of the library that does the same, if there is one. */
  call?: string
  /** True if the command is for the source of `mkfs`, and not for its target. */
  isForSource?: boolean
}

export type Hint = OptionHint | CommandHint

/** Plain text with hints among it. */
export type Message = string | Hint | readonly Message[]

/** Spells a hint for one kind of reader. */
export type HintFormatter = (hint: Hint) => string

/** Builds a {@link Message} from a template literal. */
export function msg(strings: TemplateStringsArray, ...values: (Message | number)[]): Message {
  return strings.flatMap((string, at) => {
    const value = values[at] ?? ''
    return [string, typeof value === 'number' ? `${value}` : value]
  })
}

export function joinMessages(messages: readonly Message[], separator: string): Message {
  return messages.flatMap((message, at) => (at === 0 ? [message] : [separator, message]))
}

/** Joins sentences with spaces, and leaves out the missing ones. */
export function sentences(...all: (Message | undefined | false)[]): Message {
  return joinMessages(
    all.filter((sentence): sentence is Message => Boolean(sentence)),
    ' ',
  )
}

export function option(name: string, value?: OptionHint['value']): OptionHint {
  return value === undefined ? { option: name } : { option: name, value }
}

export function command(name: string, args: string[] = [], call?: string): CommandHint {
  return { command: name, args, ...(call && { call }) }
}

/** The commands that the library's messages suggest most. */
export const RUN = {
  check: command('fsck', [], 'check()'),
  repair: command('fsck', ['-y'], 'repair()'),
  recover: command('recover', [], 'recover()'),
  undo: command('undo', [], 'undo()'),
  dialect: command('dialect', [], 'probe()'),
  ls: command('ls', [], 'list()'),
  map: command('inspect', ['--map'], 'map()'),
}

export const DIALECT_MODULE: OptionHint = { option: 'dialect', placeholder: 'FILE' }

function libraryHints(hint: Hint): string {
  if ('command' in hint) return `\`${hint.call ?? ['ouichefs', hint.command, ...hint.args].join(' ')}\``
  const { option: name, value } = hint
  if (value === undefined) return `\`${name}\``
  return `\`${name}: ${typeof value === 'string' ? `'${printable(value)}'` : value}\``
}

const isList = (message: Message): message is readonly Message[] => Array.isArray(message)

function piecesOf(message: Message): (string | Hint)[] {
  return isList(message) ? message.flatMap(piecesOf) : [message]
}

export function renderMessage(message: Message, formatHint: HintFormatter = libraryHints): string {
  if (typeof message === 'string') return message
  return piecesOf(message)
    .map((piece) => (typeof piece === 'string' ? piece : formatHint(piece)))
    .join('')
}

export function hintsIn(message: Message): Hint[] {
  return piecesOf(message).filter((piece) => typeof piece !== 'string')
}

export function mapHints(message: Message, change: (hint: Hint) => Hint): Message {
  return piecesOf(message).map((piece) => (typeof piece === 'string' ? piece : change(piece)))
}

/** Errors, warnings and faults are public objects, so the message that each was made from is kept beside it. */
const originals = new WeakMap<object, Message>()

export function withOriginal<T extends object>(holder: T, message: Message): T {
  originals.set(holder, message)
  return holder
}

/** The message that an error, a warning or a fault was made from, with its hints still as data. */
export function originalOf(holder: { message?: string; code?: string }): Message {
  return originals.get(holder) ?? holder.message ?? ''
}
