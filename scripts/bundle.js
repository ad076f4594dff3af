// Bundles the source with esbuild, for scripts/build.js and for bin/dev.js.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

const root = fileURLToPath(new URL('..', import.meta.url))
const everywhere = { absWorkingDir: root, bundle: true, logLevel: 'error' }
// oclif is bundled, for a quick start. What is loaded only on first use stays a dependency.
const forNode = { ...everywhere, platform: 'node', target: 'node20', external: ['cli-table3'] }

/** Writes the library, the page's code and the command line into a folder of the checkout. Returns the command line's inputs. */
export async function bundle(outdir) {
  const outfile = join(root, outdir, 'cli.cjs')
  const [{ metafile }] = await Promise.all([
    build({
      ...forNode,
      // oclif asks for TypeScript only to run a command from its source, which we turn off.
      external: [...forNode.external, 'typescript'],
      entryPoints: ['src/main.ts'],
      outfile,
      supported: { 'dynamic-import': false },
      minify: true,
      // The escapes below move the rest of their line, so short lines keep the source map right.
      lineLimit: 500,
      sourcemap: 'linked',
      sourcesContent: false,
      metafile: true,
      legalComments: 'none',
      define: { 'import.meta.url': 'bundleUrl' },
      banner: { js: "'use strict';const bundleUrl=require('node:url').pathToFileURL(__filename).href;" },
    }),
    build({
      ...forNode,
      format: 'esm',
      entryPoints: ['src/index.ts', 'src/host/copy-thread.ts'],
      entryNames: '[name]',
      outdir,
    }),
    build({
      ...everywhere,
      entryPoints: ['src/page/browser/main.ts', 'src/page/browser/page.css'],
      entryNames: 'page',
      outdir,
      minify: true,
    }),
  ])

  // The launcher reads the bundle as Latin-1, which is quickest. esbuild leaves regular expressions as they are.
  const escape = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
  writeFileSync(outfile, readFileSync(outfile, 'utf8').replace(/[\u0080-\uffff]/g, escape))
  return Object.keys(metafile.inputs)
}
