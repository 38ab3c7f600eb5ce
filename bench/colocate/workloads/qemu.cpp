// QEMU's block layer on a qcow2 image, as qemu-nbd serves it. A request is what a guest's commit
// comes to: a write and a flush, which QEMU hands to any of its worker threads.
#include <libnbd.h>

#include "bench/colocate/workloads/kinds.h"

namespace fastdrain::bench {
namespace {

void check_nbd(int result) {
  if (result < 0) throw std::runtime_error(std::string("qemu-nbd: ") + nbd_get_error());
}

class QemuNbd : public Application {
 public:
  using Application::Application;

  void create_data() override {
    run_command(surroundings({"qemu-img", "create", "-f", "qcow2", "disk.qcow2",
                              std::to_string(objects() * workload_.object.u64())}),
                "qemu-img");
    write_each_object();
  }

  [[nodiscard]] Connection connect() const override {
    const std::shared_ptr<nbd_handle> nbd(nbd_create(), nbd_close);
    check_nbd(nbd ? nbd_connect_unix(nbd.get(), socket().c_str()) : -1);
    return [this, nbd, block = random_object()](uint64_t /*number*/, uint64_t key) {
      check_nbd(
          nbd_pwrite(nbd.get(), block.data(), block.size(), key % objects() * block.size(), 0));
      check_nbd(nbd_flush(nbd.get(), 0));
    };
  }

 private:
  Command configure() override {
    return surroundings({"qemu-nbd", "--socket=" + socket(), "--persistent", "--shared=0",
                         "--format=qcow2", "disk.qcow2"});
  }
};

}  // namespace

WorkloadKind qemu_nbd_kind() {
  return {"qemu-nbd", create<QemuNbd>, true, "qemu-nbd", "qemu-utils"};
}

}  // namespace fastdrain::bench
