// Stock files, with the times rearranged so that an inode takes 64 bytes.
export default {
  extends: 'stock',
  inodeSize: 64,
  inodeFields: {
    ctimeNs: 16,
    ctime: 24,
    atime: 28,
    atimeNs: 32,
    mtimeNs: 40,
    mtime: 48,
    blockCount: 52,
    links: 56,
    indexBlock: 60,
  },
  dirLinks: '2+n',
}
