/** The patterns of `--keep`, which follow .gitignore. Where a reading is in doubt, it is the one that keeps more. */
import ignore from 'ignore'
import { isDirectory } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { inodeReference } from '../volume/lookup.js'
import type { TreeNode } from '../volume/walk.js'

/** A regular expression's dot stops at a line break, so these stand aside for private characters. */
function oneLine(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]/g, (char) => String.fromCharCode(0xe000 + (char.charCodeAt(0) & 0xff)))
}

function globMatcher(patterns: readonly string[]): (node: TreeNode) => boolean {
  // A leading "#" starts a name here, not a comment: /lost+found is full of them.
  const globs = patterns.map((pattern) => oneLine(pattern).replace(/^#/, '\\#'))
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(globs)
  return (node) =>
    node.parent !== undefined && rules.ignores(oneLine(node.path.slice(1)) + (isDirectory(node.inode) ? '/' : ''))
}

/** A name such as `a[1].txt` matches itself, whatever it means as a pattern. So does `<12>`. */
function isLiterally(pattern: string, { name, path, inode }: TreeNode): boolean {
  return pattern === name || pattern === path || `/${pattern}` === path || inodeReference(pattern) === inode.number
}

/** The nodes that the patterns protect. `nodes` is the whole tree, parents first. */
export function keptNodes(
  nodes: readonly TreeNode[],
  given: readonly string[],
  warn?: (message: string) => void,
): Set<TreeNode> {
  const patterns = given.map((pattern) => pattern.replace(/\/{2,}/g, '/').replace(/^\.(\/|$)/, '/'))
  const matchesGlob = globMatcher(patterns)
  const kept = new Set<TreeNode>()
  for (const node of nodes) {
    const isCovered = node.parent !== undefined && kept.has(node.parent)
    if (isCovered || patterns.some((pattern) => isLiterally(pattern, node)) || matchesGlob(node)) kept.add(node)
  }
  patterns.forEach((pattern, index) => {
    const matches = globMatcher([pattern.replace(/^!/, '')])
    if (nodes.some((node) => isLiterally(pattern, node) || matches(node))) return
    warn?.(`--keep '${showPath(given[index])}' matches nothing, so it protects no file.`)
  })
  return kept
}
