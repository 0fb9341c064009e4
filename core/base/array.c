#include "core/base/array.h"

#include <stdint.h>
#include <sys/mman.h>

enum { PAGE_BYTES = 4096 };

void array_advise_huge_pages(void *items, size_t bytes) {
    size_t lead = (uintptr_t)items % PAGE_BYTES;
    madvise((char *)items - lead, bytes + lead, MADV_HUGEPAGE);
}
