/** `ouichefs policies` lists the eviction policies. */
import { BaseCommand } from '../cli/base-command.js'
import { policyChoiceFlags } from '../cli/input/flags.js'
import { registryFor } from '../cli/input/policy-options.js'
import { paint } from '../cli/output/print.js'
import { labelled } from '../cli/output/table.js'
import type { PolicyInfo } from '../evict/registry.js'
import { printable } from '../format/names.js'

export default class Policies extends BaseCommand {
  static override summary = 'List the eviction policies, and mark the active one.'
  static override description = 'The last one registered is active, unless --policy or OUICHEFS_POLICY chooses another.'

  static override examples = [
    { description: 'The built-in policies:', command: 'ouichefs policies' },
    { description: 'With one of your own:', command: 'ouichefs policies --plugin logs-first.mjs' },
  ]

  static override flags = policyChoiceFlags

  async run(): Promise<{ policies: PolicyInfo[] }> {
    const { flags } = await this.parse(Policies)
    const policies = (await registryFor(this.invocation, flags)).list()
    const rows = policies.map(({ name, description, active }) => [
      printable(name) + (active ? ` ${paint('green', '[ACTIVE]')}` : ''),
      printable(description),
    ])
    this.reporter.show(() => labelled(rows, ''))
    return { policies }
  }
}
