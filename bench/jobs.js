import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { makeTree } from './make-tree.js'
import { execute, ouichefs, shell } from './measure.js'

const FILES = 100_000
const SMALL_IMAGES = Array.from({ length: 500 }, (_, index) => `batch/${index}.img`)

const mke2fs = (tree, image, size) => ['mke2fs', '-q', '-t', 'ext2', '-b', '4096', '-d', tree, image, size]

/** Makes the inputs in the current directory, unless an earlier run has. */
export function prepare() {
  if (existsSync('prepared')) return
  makeTree('tree', FILES)
  execute(ouichefs('mkfs', 'big.img', '2G', '--from', 'tree', '--force'))
  execute(shell('cp big.img twin.img; cp -a tree twin'))
  execute(mke2fs('tree', 'big.ext2', '2G'))
  mkdirSync('small', { recursive: true })
  for (let index = 0; index < 20; index++) writeFileSync(`small/f${index}`, Buffer.alloc(index * 1500, 'ouichefs'))
  execute(ouichefs('mkfs', 'small.img', '1M', '--from', 'small', '--force'))
  execute(mke2fs('small', 'small.ext2', '1M'))
  execute(ouichefs('mkfs', 'huge.img', '64G', '--from', 'small', '--force'))
  writeFileSync('prepared', '')
}

const find = { name: 'find -printf', command: ['find', 'tree', '-printf', '%p %y %i %m %U %G %s %n %b %A@ %T@ %C@\\n'] }
const batchOf = (image) => `rm -rf batch; mkdir batch; for n in $(seq 0 499); do cp ${image} batch/$n.img; done`
const eachInBatch = (command) => shell(`for image in batch/*.img; do ${command} $image; done`)

/** Each sync of the command takes 5 ms longer, as on a spinning or a network disk. */
const onSlowDisk = (command) => [
  'strace',
  '-f',
  '--seccomp-bpf',
  '-o',
  '/dev/null',
  '-e',
  'trace=fsync,fdatasync',
  '-e',
  'inject=fsync,fdatasync:delay_exit=5000',
  ...command,
]
const debugfsLoop = eachInBatch("debugfs -w -R 'rm f10'")
const cmp = { name: 'cmp', command: ['cmp', 'big.img', 'twin.img'] }

/** `limit` is for our time over the first peer's. Short jobs get `repeat` times the runs. */
export const JOBS = [
  {
    name: 'mkfs --from',
    limit: 1,
    ours: { before: 'rm -f new.*', command: ouichefs('mkfs', 'new.img', '2G', '--from', 'tree') },
    peers: [{ name: 'mke2fs -d', before: 'rm -f new.*', command: mke2fs('tree', 'new.ext2', '2G') }],
  },
  {
    name: 'get /',
    limit: 1,
    ours: { before: 'rm -rf out; mkdir out', command: ouichefs('get', 'big.img', '/', 'out') },
    peers: [
      { name: 'debugfs rdump', before: 'rm -rf out; mkdir out', command: ['debugfs', '-R', 'rdump / out', 'big.ext2'] },
    ],
  },
  {
    name: 'fsck',
    limit: 0.8,
    repeat: 3,
    ours: { command: ouichefs('fsck', 'big.img') },
    peers: [find, { name: 'e2fsck -fn', command: ['e2fsck', '-fn', 'big.ext2'] }],
  },
  {
    name: 'tree --json',
    limit: 1,
    repeat: 3,
    ours: { command: ouichefs('tree', 'big.img', '--json') },
    peers: [find],
  },
  {
    name: 'evict half',
    limit: 1,
    ours: {
      before: 'rm -rf out new.*; cp big.img new.img',
      command: ouichefs('evict', 'new.img', '--by', 'mtime', '--count', `${FILES / 2}`),
    },
    peers: [
      {
        name: 'find, sort, rm, sync',
        before: 'rm -rf out new.*; cp -a tree out',
        command: shell(
          `find out -type f -printf '%T@ %p\\n' | sort -n | head -n ${FILES / 2} | cut -d' ' -f2 | xargs rm; sync`,
        ),
      },
    ],
  },
  {
    name: 'fsck 500',
    repeat: 3,
    limit: 0.28,
    ours: { before: batchOf('small.img'), command: ouichefs('fsck', ...SMALL_IMAGES) },
    peers: [{ name: 'loop of e2fsck -fn', before: batchOf('small.ext2'), command: eachInBatch('e2fsck -fn') }],
  },
  {
    name: 'evict 500',
    repeat: 2,
    limit: 0.6,
    ours: { before: batchOf('small.img'), command: ouichefs('evict', '--count', '1', ...SMALL_IMAGES) },
    peers: [{ name: 'loop of debugfs rm', before: batchOf('small.ext2'), command: debugfsLoop }],
  },
  {
    name: 'evict 500, slow syncs',
    limit: 0.5,
    ours: { before: batchOf('small.img'), command: onSlowDisk(ouichefs('evict', '--count', '1', ...SMALL_IMAGES)) },
    peers: [{ name: 'loop of debugfs rm', before: batchOf('small.ext2'), command: onSlowDisk(debugfsLoop) }],
  },
  {
    name: 'diff',
    limit: 1.2,
    ours: { command: ouichefs('diff', 'big.img', 'tree') },
    peers: [{ name: 'diff -r', command: ['diff', '-r', 'twin', 'tree'] }],
  },
  { name: 'diff --blocks', ours: { command: ouichefs('diff', '--blocks', 'big.img', 'twin.img') }, peers: [cmp] },
  { name: 'recover --dry-run', ours: { command: ouichefs('recover', 'big.img', '--dry-run') }, peers: [cmp] },
  {
    name: 'recover',
    ours: { before: 'rm -rf out', command: ouichefs('recover', 'big.img', 'out') },
    peers: [
      { name: 'debugfs rdump', before: 'rm -rf out; mkdir out', command: ['debugfs', '-R', 'rdump / out', 'big.ext2'] },
    ],
  },
  {
    name: 'fsck small',
    limit: 3.3,
    repeat: 5,
    ours: { command: ouichefs('fsck', 'small.img') },
    peers: [{ name: 'node -e 0', command: [process.execPath, '-e', '0'] }],
  },
  {
    name: 'fsck 64 GiB',
    repeat: 5,
    ours: { command: ouichefs('fsck', 'huge.img') },
    peers: [{ name: 'fsck small', command: ouichefs('fsck', 'small.img') }],
  },
]

/** The jobs whose growth is measured, on a tree of `files` tiny files that this makes. */
export function growthJobs(files) {
  execute(shell('rm -rf tiny tiny.img out new.*'))
  makeTree('tiny', files, { tiny: true })
  execute(ouichefs('mkfs', 'tiny.img', '--from', 'tiny'))
  return {
    'mkfs --from': { before: 'rm -f new.img', command: ouichefs('mkfs', 'new.img', '--from', 'tiny') },
    'get /': { before: 'rm -rf out new.img', command: ouichefs('get', 'tiny.img', '/', 'out') },
    fsck: { before: 'rm -rf out', command: ouichefs('fsck', 'tiny.img') },
    'tree --json': { command: ouichefs('tree', 'tiny.img', '--json') },
    diff: { command: ouichefs('diff', 'tiny.img', 'tiny') },
    'recover --dry-run': { command: ouichefs('recover', 'tiny.img', '--dry-run') },
    'evict half': {
      before: 'rm -f new.img; cp tiny.img new.img',
      command: ouichefs('evict', 'new.img', '--by', 'mtime', '--count', `${files / 2}`),
    },
  }
}
