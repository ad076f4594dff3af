/** `ouichefs completion` prints a shell completion script. */
import { BaseCommand } from '../cli/base-command.js'
import { completionScript, SHELLS } from '../cli/help/completion.js'
import { argument } from '../cli/input/flags.js'
import { parseChoice } from '../cli/input/values.js'

export default class Completion extends BaseCommand {
  static override summary = 'Print a script that completes commands and flags in a shell.'

  static override examples = [
    {
      description: 'In ~/.bashrc (or, with zsh, in ~/.zshrc after compinit):',
      command: 'eval "$(ouichefs completion bash)"',
    },
    {
      description: 'For fish, to be saved in ~/.config/fish/completions:',
      command: 'ouichefs completion fish > ouichefs.fish',
    },
  ]

  static override args = { shell: argument('bash, zsh or fish.') }

  async run(): Promise<{ script: string }> {
    const { args } = await this.parse(Completion)
    const commands = this.config.plugins.get('ouichefs')!.commands.map(({ id, summary = '', flags }) => {
      const shown = Object.keys(flags).filter((flag) => !flags[flag].hidden)
      return { name: id, summary, flags: [...shown, 'help'] }
    })
    const lines = completionScript(parseChoice(args.shell, SHELLS), commands)
    this.reporter.show(() => lines)
    return { script: `${lines.join('\n')}\n` }
  }
}
