/** Collects the problems that the passes report. */
import { formatInt } from '../../text-format.js'
import { MAX_LISTED, type Problem, type ProblemCode, PROBLEMS } from '../problems.js'

export type Finding = Omit<Problem, 'repaired' | 'severity'> & Partial<Pick<Problem, 'severity'>>

interface Group {
  first: Problem[]
  count: number
  blocks: number[]
}

/** If there are more problems of one kind than this, they are folded into one finding. */
const FOLD_AFTER = 10

/** Collects problems, and folds a run of like ones, so that neither memory nor the report grows with the damage. */
export class Findings {
  private readonly groups = new Map<string, Group>()
  private readonly limit: number

  constructor(
    listAll: boolean,
    private readonly isRepairable: boolean,
  ) {
    this.limit = listAll ? Infinity : FOLD_AFTER
  }

  add({ code, severity = PROBLEMS[code].severity, message, blocks, ...details }: Finding): void {
    const key = `${severity} ${code}`
    const group = this.groups.get(key) ?? { first: [], count: 0, blocks: [] }
    this.groups.set(key, group)
    const listed = blocks && { blocks: blocks.slice(0, MAX_LISTED) }
    const repair = this.isRepairable ? PROBLEMS[code].repair : undefined
    if (++group.count <= this.limit) {
      group.first.push({
        code,
        severity,
        message,
        repaired: false,
        ...(repair && { repair }),
        ...details,
        ...listed,
      })
    }
    group.blocks.push(...(blocks ?? []).slice(0, MAX_LISTED - group.blocks.length))
  }

  /** Whether one more such finding would only be counted, so that its words and blocks needn't be worked out. */
  onlyCounts(code: ProblemCode, severity: Problem['severity']): boolean {
    const group = this.groups.get(`${severity} ${code}`)
    return group !== undefined && group.count >= this.limit && group.blocks.length === MAX_LISTED
  }

  get isEmpty(): boolean {
    return this.groups.size === 0
  }

  has(...codes: ProblemCode[]): boolean {
    return codes.some((code) => this.groups.has(`error ${code}`) || this.groups.has(`warning ${code}`))
  }

  errors(): Problem[] {
    return this.list().filter(({ severity }) => severity === 'error')
  }

  /** The problems, errors first, and otherwise in the order in which their kinds were found. */
  list(): Problem[] {
    return this.listAsClauses().map((problem) => ({ ...problem, message: `${problem.message}.` }))
  }

  /** The problems of {@link list}, with no full stop after their messages. */
  listAsClauses(): Problem[] {
    if (this.isEmpty) return []
    const problems = [...this.groups.values()].flatMap(({ first, count, blocks }) => {
      if (count <= this.limit) return first
      const message = `${first[0].message}. There are ${formatInt(count - 1)} more like it, which a verbose check lists`
      return { ...first[0], message, count, ...(blocks.length > 0 && { blocks }) }
    })
    return problems.sort((a, b) => Number(b.severity === 'error') - Number(a.severity === 'error'))
  }
}
