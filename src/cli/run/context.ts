/** What a command hands to the helpers that it uses. */
import type { CommandLine } from '../input/command-line.js'
import type { Invocation } from '../invocation.js'
import type { Reporter } from './reporter.js'

export interface CommandContext {
  /** The command's name. */
  id: string
  line: CommandLine
  invocation: Invocation
  reporter: Reporter
}
