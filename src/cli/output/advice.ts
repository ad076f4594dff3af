/** Makes the commands that a message suggests fit the command line that led to it. */
import { shellWord } from '../shell.js'

/** The flags that say where an image lies, how to read it, and what stands in the way of changing it. */
export interface Context {
  dialect?: string
  offset?: number
  view?: string
  'trust-dialect'?: boolean
  'no-lock'?: boolean
}

const FLAGS = ['dialect', 'offset', 'view', 'trust-dialect', 'no-lock'] as const

/** For mkfs, --dialect and --offset are about the new image. A source at an offset has to be cut out first. */
function asCopy(command: string, { dialect = process.env.OUICHEFS_DIALECT, offset }: Context): string {
  const named = dialect ? `${command} --from-dialect ${shellWord(dialect)}` : command
  return offset
    ? `tail -c +${offset + 1} IMAGE > NEW.part && ${named.replace('--from IMAGE', '--from NEW.part')}`
    : named
}

export function withContext(
  message: string,
  context: Context,
  accepts: (command: string, flag: string) => boolean,
): string {
  return message.replace(/(?<=`)ouichefs (\w+)[^`]*(?=`)/g, (command, name: string) => {
    if (command.endsWith('--help')) return command
    if (command.includes('--from IMAGE')) return asCopy(command, context)
    const missing = FLAGS.filter((flag) => context[flag] && accepts(name, flag) && !command.includes(` --${flag}`))
    const words = missing.map((flag) =>
      context[flag] === true ? `--${flag}` : `--${flag} ${shellWord(`${context[flag]}`)}`,
    )
    return [command, ...words].join(' ')
  })
}
