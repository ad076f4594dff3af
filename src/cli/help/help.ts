/** oclif's help, with the commands in groups, and with examples that can be pasted. */
import { type Command, CommandHelp, type Config, Help as OclifHelp, type Interfaces } from '@oclif/core'
import { flush, printLines, showsColour } from '../output/print.js'
import { terminalWidth } from '../output/terminal.js'

const COMMAND_GROUPS: Record<string, string[]> = {
  'LOOK INSIDE': ['ls', 'tree', 'cat', 'get', 'df', 'inspect', 'diff'],
  'CHECK AND REPAIR': ['fsck', 'dialect', 'recover', 'undo'],
  'CREATE AND CHANGE': ['mkfs', 'put', 'fill', 'mkdir', 'touch', 'chmod', 'mv', 'rm'],
  EVICT: ['evict', 'check-eviction', 'policies'],
  SHELL: ['completion'],
}

/** The groups of flags that follow a command's own, from the most particular to the most general. */
const FLAG_GROUPS = ['goal', 'eviction', 'safety', 'output', 'image', 'GLOBAL']

class PageOfCommand extends CommandHelp {
  /** oclif's own usage line lists every flag, which buries the arguments. */
  protected override defaultUsage(): string {
    const args = Object.values(this.command.args).map(({ name, required, multiple }) => {
      const shown = `${name.toUpperCase()}${multiple ? '...' : ''}`
      return required ? shown : `[${shown}]`
    })
    return [...args, '[FLAGS]'].join(' ')
  }

  /** oclif's own description repeats the summary. */
  protected override description(): string | undefined {
    return this.command.description && this.wrap(this.command.description)
  }

  /** In a narrow terminal, oclif puts a text below its flag, and indents it by two columns more than it has allowed for. */
  override renderList(...[rows, options]: Parameters<CommandHelp['renderList']>): string {
    return super.renderList(rows, { ...options, indentation: options.indentation + 2 })
  }

  protected override groupFlags(flags: Command.Flag.Any[]): ReturnType<CommandHelp['groupFlags']> {
    const place = ({ helpGroup = '' }: Command.Flag.Any): number => FLAG_GROUPS.indexOf(helpGroup)
    return super.groupFlags(flags.toSorted((a, b) => place(a) - place(b)))
  }

  override generate(): string {
    const examples = this.command.examples as { description: string; command: string }[]
    this.command = { ...this.command, examples: [] }
    // A command stays on one line, so that it can be pasted.
    const shown = examples.map((each) => `${this.indent(this.wrap(each.description))}\n    $ ${each.command}`)
    return `${super.generate()}\n\n${this.section('EXAMPLES', '').trimEnd()}\n${shown.join('\n\n')}`
  }
}

export class Help extends OclifHelp {
  protected override CommandHelpClass = PageOfCommand

  constructor(config: Config, options: Partial<Interfaces.HelpOptions> = {}) {
    super(config, { ...options, maxWidth: Math.min(terminalWidth(), 100), stripAnsi: !showsColour('stdout') })
  }

  /** oclif's own version doesn't wrap the first line. */
  override formatRoot(): string {
    return super.formatRoot().replace(/.*/, (description) => this.wrap(description, 0))
  }

  protected override formatCommands(commands: Command.Loadable[]): string {
    const width = Math.max(...commands.map(({ id }) => id.length))
    const sections = Object.entries(COMMAND_GROUPS).map(([title, ids]) => {
      const rows = ids.map((id) => [id.padEnd(width), commands.find((each) => each.id === id)?.summary])
      return this.section(title, this.renderList(rows, { indentation: 2, stripAnsi: this.opts.stripAnsi }))
    })
    return [...sections, this.wrap('`ouichefs COMMAND --help` explains a command.', 0)].join('\n\n')
  }

  protected override summary(command: Command.Loadable): string {
    return this.wrap(super.summary(command) ?? '', 0)
  }

  /** Prints through our own buffer, so that a closed pipe or a full disk ends as it does for any other output. */
  protected override log(...lines: string[]): void {
    printLines(lines)
    flush()
  }
}
