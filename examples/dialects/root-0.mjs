// v2's inodes, with the root as inode 0 and an exact count of free inodes.
export default {
  extends: 'stock',
  rootInode: 0,
  freeInodeSurplus: 0,
  dirLinks: '2+n',
}
