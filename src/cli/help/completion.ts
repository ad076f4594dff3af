/** Generates shell completion scripts. They are static, so a Tab press doesn't start Node.js. */

export interface Completable {
  name: string
  summary: string
  flags: string[]
}

export const SHELLS = ['bash', 'zsh', 'fish'] as const

function bash(commands: Completable[]): string[] {
  return [
    '_ouichefs() {',
    '  local word=${COMP_WORDS[COMP_CWORD]-} choices=',
    '  if [ "$COMP_CWORD" -eq 1 ]; then',
    `    choices='${commands.map(({ name }) => name).join(' ')}'`,
    '  elif [[ $word == -* ]]; then',
    '    case ${COMP_WORDS[1]} in',
    ...commands.map(({ name, flags }) => `      ${name}) choices='${flags.map((flag) => `--${flag}`).join(' ')}' ;;`),
    '    esac',
    '  fi',
    '  COMPREPLY=($(compgen -W "$choices" -- "$word" || true))',
    '}',
    'complete -o default -F _ouichefs ouichefs',
  ]
}

function fish(commands: Completable[]): string[] {
  return commands.flatMap(({ name, summary, flags }) => [
    `complete -c ouichefs -n __fish_use_subcommand -f -a ${name} -d '${summary.replaceAll("'", "\\'")}'`,
    `complete -c ouichefs -n '__fish_seen_subcommand_from ${name}' ${flags.map((flag) => `-l ${flag}`).join(' ')}`,
  ])
}

export function completionScript(shell: (typeof SHELLS)[number], commands: Completable[]): string[] {
  if (shell === 'fish') return fish(commands)
  return shell === 'zsh' ? ['autoload -U +X bashcompinit && bashcompinit', ...bash(commands)] : bash(commands)
}
