// npm run bench -- [--runs N] [--only JOB]... [--growth [--files N]...] [--dir DIR]. docs/performance.md has the method.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { growthJobs, JOBS, prepare } from './jobs.js'
import { execute, race, shell } from './measure.js'

const { values } = parseArgs({
  options: {
    runs: { type: 'string', default: '5' },
    only: { type: 'string', multiple: true },
    growth: { type: 'boolean' },
    files: { type: 'string', multiple: true, default: ['10000', '100000', '300000', '1000000'] },
    dir: { type: 'string' },
  },
})
const runs = Number(values.runs)
const isChosen = (name) => values.only?.includes(name) ?? true
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`)

function time({ median, least, most }) {
  const shown = (seconds) => seconds.toFixed(median < 1 ? 3 : 2)
  return `${shown(median)} s (${shown(least)}-${shown(most)})`
}

function header(...titles) {
  row(...titles)
  row(...titles.map(() => '---'))
}

function againstPeers() {
  execute(shell('command -v debugfs && command -v strace || { echo "install e2fsprogs and strace" >&2; exit 1; }'))
  prepare()
  header('Job', 'Ours', 'Peer', "Peer's", 'Ratio', 'At most', 'Our peak')
  for (const { name, limit = '', repeat = 1, ours, peers } of JOBS.filter((job) => isChosen(job.name))) {
    const { seconds, peakMB } = race([ours, ...peers], runs * repeat)
    peers.forEach((peer, index) => {
      const bounds = index === 0 ? [limit] : ['']
      row(
        name,
        time(seconds[0]),
        peer.name,
        time(seconds[index + 1]),
        (seconds[0].median / seconds[index + 1].median).toFixed(2),
        ...bounds,
        `${peakMB} MB`,
      )
    })
  }
}

function growth() {
  header('Files', 'Job', 'Time', 'Peak')
  for (const files of values.files.map(Number)) {
    for (const [name, job] of Object.entries(growthJobs(files)).filter(([each]) => isChosen(each))) {
      const { seconds, peakMB } = race([job], runs)
      row(files.toLocaleString('en'), name, time(seconds[0]), `${peakMB} MB`)
    }
  }
}

const folder = values.dir ?? mkdtempSync(join(tmpdir(), 'ouichefs-bench-'))
mkdirSync(folder, { recursive: true })
process.chdir(folder)
console.log(`${cpus().length} × ${cpus()[0].model}, Node.js ${process.version}, medians of ${runs} runs or more\n`)
try {
  if (values.growth) growth()
  else againstPeers()
} finally {
  if (!values.dir) rmSync(folder, { recursive: true })
}
