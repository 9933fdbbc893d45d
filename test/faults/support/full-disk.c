// Preloaded into a `serve` process. While the file that FULL_DISK_FLAG names exists, LevelDB's writes stop half-way
// with ENOSPC, as on a full disk. Nothing else in the process writes through this function.
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#undef fwrite_unlocked

size_t fwrite_unlocked(const void *data, size_t size, size_t count, FILE *file) {
  if (access(getenv("FULL_DISK_FLAG"), F_OK) != 0) return fwrite(data, size, count, file);
  size_t written = fwrite(data, size, count / 2, file);
  errno = ENOSPC;
  return written;
}
