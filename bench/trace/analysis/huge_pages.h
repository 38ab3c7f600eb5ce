// Memory for tables that are read at random. With small pages, most reads would also miss the TLB.
#pragma once

#include <sys/mman.h>

#include <memory_resource>

#include "fastdrain/units.h"

namespace fastdrain::trace {

class HugePages : public std::pmr::memory_resource {
  static constexpr size_t kPage = (2_MiB).count;

  static size_t alignment_for(size_t bytes, size_t least) { return bytes < kPage ? least : kPage; }

  void* do_allocate(size_t bytes, size_t least) override {
    void* memory = std::pmr::new_delete_resource()->allocate(bytes, alignment_for(bytes, least));
    // Only advice: a kernel that refuses it gives small pages.
    if (bytes >= kPage) madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
  }

  void do_deallocate(void* memory, size_t bytes, size_t least) override {
    std::pmr::new_delete_resource()->deallocate(memory, bytes, alignment_for(bytes, least));
  }

  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }
};

}  // namespace fastdrain::trace
