// Of oclif, only the commands' base class and the parser are used. The rest would take longer to load than a check takes,
// and looks up the home directory, which fails in some containers. This esbuild plugin leaves it empty.
const USED =
  /^(command|flags|args|parser\/(index|parse|validate|errors)|errors\/(index|errors\/cli)|util\/util|cache)\.js$/
const USED_OF_NODE = /^node:(util|url|fs|path)$/
const EMPTY = { contents: 'module.exports = {}' }

export const trimOclif = {
  name: 'trim-oclif',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^.]/ }, ({ importer, path }) =>
      importer.includes('@oclif') && !USED_OF_NODE.test(path) ? { path: 'empty', namespace: 'unused' } : undefined,
    )
    onLoad({ filter: /empty/, namespace: 'unused' }, () => EMPTY)
    onLoad({ filter: /@oclif/ }, ({ path }) =>
      USED.test(path.replaceAll('\\', '/').replace(/.*\/lib\//, '')) ? undefined : EMPTY,
    )
  },
}
